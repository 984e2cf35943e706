const pairs = [["a", "A"], ["a", "á"], ["A", "á"], ["a", "b"], ["resume", "RÉSUMÉ"], ["σ", "Σ"], ["е", "Ё"]];
for (const sensitivity of ["base", "accent", "variant", undefined]) {
  const { compare } = new Intl.Collator("en", { sensitivity });
  console.log(sensitivity, pairs.map(([a, b]) => compare(a, b)), pairs.map(([a, b]) => compare(b, a)));
}
console.log(["A", "a", "b"].map((s) => "a".localeCompare(s, "en", { sensitivity: "case" })));
