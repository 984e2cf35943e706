class Point { x = 1; y = [undefined, null]; }
console.log(new Point(), [new Date(0), /a\/b/i, 1n, -0, Symbol.iterator], { f() {}, g: () => 1 }, Math.max);
console.log(new Map([[{ k: 1 }, new Set(["a"])]]), new Set(), new Uint8Array(0), [[], {}, [{}]]);
console.log({ 1: 1, a_b: 2, "a b": 3, é: 4, "": 5 }, ["tab\t", "back\\slash", "it's", `"it's"`, ""]);
const shared = { n: 1 };
console.warn([shared, shared], "", " ", "two\nlines", true);
