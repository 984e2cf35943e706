const o = { b: 1, 10: 1, a: 1, 2: 1, "-1": 1, "01": 1, 1.5: 1, 4294967294: 1, [Symbol("s")]: 1 };
console.log(Object.keys(o), JSON.stringify({ z: 0, ...o }), Object.getOwnPropertySymbols(o));
console.log(Object.keys(JSON.parse('{"2025":1,"x":2,"2024":3,"__proto__":4,"x":5}')));
const counts = {};
for (const word of ["valueOf", "a", "a"]) counts[word] = typeof counts[word];
console.log(counts, { [null]: 1, [[1, 2]]: 2, [{}]: 3 }, Object.assign({}, "ab", null, [7]));
