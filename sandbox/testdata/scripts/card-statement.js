const rows = inputs.tx.filter((t) => t.card_id === 3).sort((a, b) => a.timestamp.localeCompare(b.timestamp));
let balance = 0;
for (const { timestamp, merchant, amount } of rows) {
  balance += amount;
  console.log(timestamp.slice(0, 10), merchant.padEnd(10, "."), amount.toFixed(2).padStart(8), balance);
}
emit("llm", { lines: rows.length, balance: Math.round(balance * 100) / 100 });
