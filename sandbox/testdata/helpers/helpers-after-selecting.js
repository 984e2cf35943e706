const { tx } = inputs, measures = { n: "count", first: "min(txn_id)", total: "sum(amount)" };
for (const rows of [tx.filter((t) => t.amount > 500), tx.slice(50), tx.toReversed(), [tx[3], tx[3], tx[1]],
  tx.concat(tx), sortBy(tx, "-amount").slice(0, 7)]) {
  console.log(toCSV(aggregate(rows, "merchant", measures)), sortBy(rows, "card_id")[0].txn_id);
}
