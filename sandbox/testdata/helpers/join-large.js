const joined = join(inputs.few, inputs.unique, "id");
console.log(joined.length, joined[0], joined[2999], emit("llm", joined.slice(255, 258)));
const fanned = join(inputs.few.slice(0, 6), inputs.few, ["colour", "price"], { how: "left" });
console.log(fanned.length, fanned[0], fanned.at(-1), toCSV(fanned).length);
console.table(aggregate(joined, "colour", { x: "sum(x)", code: "max(code)" }));
