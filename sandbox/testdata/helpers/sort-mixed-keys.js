const values = ["b", 2, null, true, new Date(5), [2], 10n ** 20n, undefined, "10", NaN, false, { a: 1 }, -1n,
  new Date(1), -Infinity, [1], 1.5, ""];
const rows = values.map((v) => ({ v }));
for (const key of ["v", "-v", (r) => r.v]) console.log(sortBy(rows, key).map((r) => r.v));
console.log(sortBy(inputs.tx, (t) => new Date(t.timestamp)).slice(0, 8).map((t) => t.txn_id));
