console.log(toCSV(inputs.users, { columns: ["name", "id", "name"] }), toCSV(inputs.users, { columns: "age" }));
console.log(toCSV([[1, 2], [3, 4]], { columns: ["a", "b"] }), toCSV([], { columns: ["a", "b"] }));
console.log([toCSV(inputs.repeats, { columns: [] }), toCSV(inputs.repeats, { columns: null }),
  toCSV(inputs.empty, {})]);
emit("file", inputs.names, { name: "years.CSV", columns: [2024, "a b"] });
emit("llm", inputs.users, { name: "for-the-model.csv", columns: ["id", "email"] });
