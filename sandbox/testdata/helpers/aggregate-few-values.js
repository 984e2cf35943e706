const measures = { n: "count", priced: "count(price)", total: "sum(price)", mid: "median(price)" };
console.table(aggregate(inputs.few, ["colour", "size"], measures));
console.table(aggregate(inputs.few.filter((r) => r.id % 2), "colour", { ...measures, k: "count_distinct(price)" }));
console.table(aggregate(inputs.few.map((r) => ({ ...r })), "size", { mean: "avg(price)", top: "max(colour)" }));
