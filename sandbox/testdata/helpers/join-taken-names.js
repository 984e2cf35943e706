const left = [{ id: 1, name: "l", name_1: "l1", key: 5 }], right = [{ id: 1, name: "r", name_1: "r1", key: 1 }];
console.log(join(left, right, "id"), join(left, right, { id: "key" }), join(left, right, { id: "id" }));
console.log(join(join(left, right, "id"), right, "id"));
console.log(join([{ id: 1 }, { id: 2, a: 1 }], [{ id: 1, b: 1 }, { id: 1, c: 2 }], "id", { how: "left" }));
emit("llm", join([{ id: 1 }, { id: 2, a: 1 }], [{ id: 1, b: 1 }, { id: 1, c: 2 }], "id", { how: "left" }));
