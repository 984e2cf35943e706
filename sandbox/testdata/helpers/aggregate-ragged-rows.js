class Sale { constructor(shop, net) { Object.assign(this, { shop, net }); } get gross() { return this.net * 2; } }
console.log(aggregate([new Sale("a", 1), new Sale("a", 2)], "shop", { gross: "sum(gross)" }));
const ragged = [{ a: 1 }, { b: 2 }, { a: undefined, b: null, c: undefined }, inputs.users[0]];
emit("llm", aggregate(ragged, "a", { n: "count(b)", c: "max(c)", name: "min(name)" }));
console.log(aggregate([["x", 1], ["x", 2], ["y", 4]], "0", { total: "sum(1)" }));
