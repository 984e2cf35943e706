console.table(inputs.kinds);
console.table(inputs.users, ["name", "age"]);
console.table([[1, 2], ["a", null]]);
console.table(["x", "=y"]);
console.table(inputs.empty);
console.table([]);
console.table({ a: { n: 1 }, b: { n: 2 } });
console.table(new Map([["k", 1]]));
console.table("text");
