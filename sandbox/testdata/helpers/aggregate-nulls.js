for (const column of Object.keys(inputs.kinds[0])) {
  const of = (name) => [name, `${name}(${column})`];
  const measures = Object.fromEntries(["count", "count_distinct", "min", "max"].map(of));
  console.log(column, aggregate(inputs.kinds, [], measures)[0], aggregate(inputs.kinds, column).map((r) => r[column]));
}
console.log(aggregate(inputs.kinds, "int",
  { a: "sum(nothing)", b: "avg(flag)", c: "median(decimal)", d: "sum(flag)" }));
