const pairs = [];
outer: for (const a of inputs.tx) {
  for (const b of inputs.tx) {
    if (b.txn_id >= a.txn_id) continue outer;
    if (Math.abs(a.amount - b.amount) < 10 && pairs.push([a.txn_id, b.txn_id]) === 4) break outer;
  }
}
check: { if (pairs.length) break check; pairs.push("none"); }
const closures = [];
for (let i = 0; i < 3; i++) try { if (i === 1) continue; } finally { closures.push(() => i); }
console.log(pairs, closures.map((f) => f()));
