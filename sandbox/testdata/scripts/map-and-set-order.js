const m = new Map([[NaN, "nan"], [-0, "zero"], ["1", "text"], [1, "number"], [null, "null"]]);
console.log(m.get(NaN), m.get(0), m.get(2 / 2), m.has(undefined), [...m.keys()]);
m.delete("1");
console.log(m.set("1", "again").set(NaN, "kept"), Object.fromEntries(m));
const queue = new Set([1]);
for (const n of queue) if (n < 20) queue.add(n * 2).add(n * 3).delete(n + 1);
console.log(queue, [...new Set("mississippi").entries()], new Set(["é", "\u00e9", "Zoé".slice(2)]).size);
