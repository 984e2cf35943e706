const digest = (rows) => rows.reduce((h, r) => (h * 31 + r.id) % 1000003, 0);
for (const keys of [["colour"], ["-price"], ["size", "-colour", "price"], [(r) => r.id % 7, "-size"]]) {
  console.log(digest(sortBy(inputs.few, ...keys)), sortBy(inputs.few, ...keys).at(-1));
}
for (const key of ["code", "-x", "id"]) console.log(digest(sortBy(inputs.unique, key)), sortBy(inputs.unique, key)[9]);
