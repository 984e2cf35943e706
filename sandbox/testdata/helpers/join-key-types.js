const pairs = (rows, on) => join(rows, rows, on).map((r) => `${r.id}-${r.id_1}`).join(" ");
for (const column of Object.keys(inputs.kinds[0]).slice(1)) console.log(column, pairs(inputs.kinds, column));
console.log(pairs(inputs.floats, "x"), "|", pairs(inputs.words, "word"), "|", pairs(inputs.docs, "doc"));
const mixed = [1, "1", 1n, true, new Date(1), new Date(1), [1], null, undefined];
console.log(pairs(mixed.map((k, id) => ({ k, id })), "k"));
console.log(join(inputs.wide, inputs.wide, { int: "huge" }).map((r) => r.int));
console.log(join(inputs.wide, [{ int: 9007199254740993n }, { int: 5n }, { int: "5" }], "int").map((r) => r.int));
console.log(join(inputs.kinds, [{ nested: [1, null] }], "nested").map((r) => r.id));
