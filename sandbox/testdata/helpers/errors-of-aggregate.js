const { tx } = inputs;
for (const args of [[], [5], [{ a: 1 }], ["text", "a"], [tx, "shop"], [tx, 3], [tx, { a: null }], [[1], "a"],
  [tx, [], { a: "total(amount)" }], [tx, [], { a: "sum(amount" }], [tx, [], { a: () => 1 }], [tx, [], { a: "sum(x)" }],
  [tx, [], { a: "sum(merchant)" }], [tx, [], { a: "avg( amount )" }], [[{ a: 1 }, { b: 1 }], 'é"\n'],
  [inputs.empty, "nope"], [inputs.users, [], { a: "median(tags)" }]]) {
  try { console.log(aggregate(...args)); } catch (e) { console.log(e instanceof TypeError, e.message); }
}
