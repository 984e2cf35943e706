const { tx } = inputs;
for (const change of [() => tx.reverse(), () => tx.sort((a, b) => a.amount - b.amount), () => tx.shift(),
  () => tx.splice(2, 50), () => (tx.length = 4), () => tx.push(tx[0]), () => (tx[1] = { card_id: 0, amount: 1 })]) {
  change();
  console.log(aggregate(tx, "card_id", { n: "count" }).map((r) => `${r.card_id}x${r.n}`).join(" "));
}
emit("file", tx);
emit("file", tx, { name: "tx.csv" });
