const { tx, none } = inputs, last = tx[59];
tx.length = 3;
console.log(tx.length, tx[3], tx.map((t) => t.txn_id), last.txn_id);
tx[tx.length] = last;
tx.length = 6;
console.log(tx.length, tx[4], JSON.stringify(tx.slice(3)), Array.from(tx, (t) => typeof t));
tx.length = 0;
none[2] = "third";
console.log(tx, none.length, JSON.stringify(none), [...none]);
