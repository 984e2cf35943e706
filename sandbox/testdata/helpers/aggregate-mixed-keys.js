const values = [1, "1", 1n, true, "true", null, undefined, NaN, "NaN", 0, -0, false, "", [1], "[1]", [1], new Date(1),
  new Date(1), { a: 1, b: 2 }, { b: 2, a: 1 }, new Set([1]), 2n ** 60n, "1152921504606846976"];
const rows = values.map((v, i) => ({ v, i }));
console.log(aggregate(rows, "v", { n: "count", last: "max(i)" }));
console.log(aggregate(rows, [], { n: "count(v)", different: "count_distinct(v)", low: "min(v)" }));
