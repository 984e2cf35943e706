const { tx } = inputs, row = tx[7];
console.log(tx.indexOf(row), tx.lastIndexOf(row), tx.includes(row, 8), tx.includes({ ...row }), tx.at(-53) === row);
console.log(tx.find((t) => t.txn_id === 8) === row, tx.findLast((t) => t.card_id === 1), tx.findIndex((t) => !t));
console.log(tx.findLastIndex((t) => t.amount < 50), tx.every((t, i, all) => all === tx && all[i] === t));
console.log(tx[-1], tx[60], tx["7"] === row, tx[1.5], tx["07"], 59 in tx, 60 in tx, "length" in tx, "map" in tx);
