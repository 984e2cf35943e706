for (const by of ["id", "code", "x", ["code", "id"]]) {
  const groups = aggregate(inputs.unique, by, { n: "count", total: "sum(x)" });
  console.log(groups.length, groups[1], groups[256], groups.at(-1));
}
console.log(aggregate(inputs.unique, [], { codes: "count_distinct(code)", sum: "sum(x)", mid: "median(x)" }));
