const words = ["côte", "coté", "Côté", "cote", "Zürich", "zebra", "Ångström", "apple", "Äpfel", "ñu", "nz",
  "Øre", "oz", "œuf", "Straße", "strasse", "Łódź", "lz", "İzmir", "ırmak", "ia",
  "Čech", "æon", "af", "þorn", "Đà", "Nguyễn"];
console.log(words.toSorted((a, b) => a.localeCompare(b)).join(" "));
console.log(words.toSorted().join(" "));
console.log("é".localeCompare("e\u0301"), "a".localeCompare("B"), "A".localeCompare("a"), "".localeCompare("a"));
