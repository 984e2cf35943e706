const loop = { name: "loop" };
loop.self = [loop];
console.log(loop, new TypeError("bad"), { e: new Error("inner") }, Promise.resolve(1), [1, , 3]);
console.log([1].values(), new Map().keys(), (function* () {})(), class Shape {}, async function load() {});
console.log(Object.create(null), { get a() { return 1; }, [Symbol("s")]: 2, $x: 3 }, "ab".match(/b/), new WeakMap());
console.log(Array.from({ length: 120 }, (_, i) => i % 10), new ArrayBuffer(2), ["\x1b\x7f"]);
