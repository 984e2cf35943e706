const ids = (rows) => rows.map((t) => t.txn_id).join(" ");
console.log(ids(inputs.tx.toSorted((a, b) => b.card_id - a.card_id)));
console.log(ids(inputs.tx.toSorted((a, b) => a.merchant - b.merchant)), "|", ids(inputs.tx.slice(0, 9).sort()));
console.log([10, 9, 1, undefined, null, "b", true, -1, [2]].sort(), [3, undefined, 1].sort((a, b) => b - a));
console.log(inputs.users.toSorted((a, b) => a.age - b.age).map((u) => u.id), [0.3, 0.1, 0.2].sort((a, b) => a - b));
