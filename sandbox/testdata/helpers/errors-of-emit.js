const loop = [];
loop.push(loop);
for (const run of [() => emit(), () => emit("llm"), () => emit({ a: 1 }, "llm"), () => emit("mail", 1),
  () => emit("llm", undefined), () => emit("llm", () => 1), () => emit("llm", { p: Promise.resolve() }),
  () => emit("llm", loop), () => emit("file", 1, { filename: "a" }), () => emit("file", [], { columns: ["a"] }),
  () => emit("file", { a: 1 }, "a.csv"), () => emit("file", 1, 2), () => toCSV(inputs.repeats, { columns: ["x"] }),
  () => toCSV(inputs.repeats, ["id"]), () => toCSV([{ a: 1 }, 2]), () => toCSV()]) {
  try { console.log(run()); } catch (e) { console.log(e.name, e.message); }
}
