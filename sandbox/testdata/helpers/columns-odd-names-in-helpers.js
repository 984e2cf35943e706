console.log(aggregate(inputs.names, "a b", { year: "sum(2024)", inner: "max(sum(x))", size: "avg(length)" }));
emit("llm", aggregate(inputs.names, ["__proto__", "7"], { n: "count", 2025: "min(constructor)" }));
for (const key of ["2024", "-2024", "-n", "--n", "-__proto__"]) {
  console.log(key, sortBy(inputs.names, key).map((r) => r.length));
}
console.log(toCSV(join(inputs.names, inputs.names, ["__proto__", "2024"])));
