const [first, second] = inputs.broad;
console.log(first.c0, second.c39, first.c40, "c13" in first, Object.keys(first).join());
console.log(aggregate(inputs.broad, "c39", { top: "max(c1)" }), sortBy(inputs.broad, "c2")[0] === second);
console.log(Object.keys(join(inputs.broad, inputs.broad, "c0")[0]).slice(38, 43));
emit("file", inputs.broad, { name: "broad.csv" });
