const measures = { sum: "sum(x)", avg: "avg(x)", mid: "median(x)", low: "min(x)", high: "max(x)" };
for (const row of aggregate(inputs.floats, "group", measures)) console.log(row);
console.log(aggregate(inputs.floats, "x", { n: "count" }));
emit("llm", aggregate(inputs.floats, [], { ...measures, different: "count_distinct(x)" }));
