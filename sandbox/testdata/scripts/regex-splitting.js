console.log("a1b22c".split(/(\d+)/), "a, b;c".split(/[,;]\s*/, 2), "".split(","), "".split(""), "ab".split());
console.log("totalAmountUSD".split(/(?=[A-Z])/), "One. Two! Three".split(/(?<=[.!])\s/), " a  b ".split(/\s+/));
console.log("abc".split(/(?:)/), "a😀b".split(/(?:)/u), "a-b".split(/(x)?-/), "cost $5 or €6".match(/(?<!\$)\d/g));
const escaped = "1+1 (a.b) [c]".replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
console.log(escaped, new RegExp(escaped).test("1+1 (a.b) [c]"), /[^]/.test("\n"), /[\w-.]+/.exec("a-b.c")[0]);
