const measures = { sum: "sum(int)", avg: "avg(int)", low: "min(int)", high: "max(int)", huge: "sum(huge)" };
console.log(aggregate(inputs.wide, "group", measures));
emit("file", aggregate(inputs.wide, "group", measures), { name: "wide.csv" });
console.log(aggregate(inputs.wide, "group", { low: "min(decimal)", high: "max(decimal)", mid: "median(decimal)" }));
console.log(aggregate(inputs.wide, [], { a: "count_distinct(int)", b: "count_distinct(decimal)", c: "sum(int)" }));
try { aggregate(inputs.wide, [], { total: "sum(decimal)" }); } catch (e) { console.log(e.name, e.message); }
