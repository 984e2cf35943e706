for (const text of ["2024-03-05 6:07", "Item 1", "5", "2024-03-05T06", "2024-03-05 06:07:08 +0200", "5.3.2024"]) {
  console.log(text, "→", new Date(text).toJSON());
}
console.log(new Date(2024, 0, 1).getYear(), new Date(0).toGMTString());
