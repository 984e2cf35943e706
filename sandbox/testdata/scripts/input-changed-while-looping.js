const seen = [];
for (const u of inputs.users) { seen.push(u.id); if (u.id === 2) inputs.users.push({ id: 20 }); }
inputs.users.forEach((u, i, all) => { seen.push(u.id); if (u.id % 2) all.splice(i, 1); });
console.log(seen, inputs.users.map((u) => u.id));
for (let i = inputs.tx.length; i--; ) if (inputs.tx[i].amount < 800) inputs.tx.splice(i, 1);
console.log(inputs.tx.map((t) => t.txn_id));
