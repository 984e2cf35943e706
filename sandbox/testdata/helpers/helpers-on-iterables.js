function* large() { for (const t of inputs.tx) if (t.amount > 850) yield t; }
const byId = new Map(inputs.users.map((u) => [u.id, u]));
console.log(aggregate(large(), "merchant", { n: "count" }), sortBy(new Set(inputs.users), "-age").map((u) => u.id));
console.log(join(large(), byId.values(), { card_id: "id" }).map((r) => r.name), toCSV(large()));
console.log(toCSV(new Map([["a", 1], ["b", null]])), toCSV(inputs.repeats.values()), toCSV(new Set(["x", 2])));
emit("file", large(), { name: "large.csv" });
emit("file", byId.keys());
