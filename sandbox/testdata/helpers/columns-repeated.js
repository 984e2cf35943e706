console.log(inputs.repeats, Object.keys(inputs.repeats[0]));
console.log(aggregate(inputs.repeats, ["id", "id"], { id: "sum(id_2)", last: "max(id_3)" }));
console.log(join(inputs.repeats, inputs.repeats, "id"), sortBy(inputs.repeats, "-ID")[0]);
emit("file", inputs.repeats, { name: "repeats.csv" });
