for (const t of inputs.tx.slice(1, 7)) {
  const cents = Math.round(t.amount * 100), share = Math.floor(cents / 7);
  const parts = Array.from({ length: 7 }, (_, i) => (share + (i < cents % 7)) / 100);
  console.log(t.amount * 100, parts, parts.reduce((a, b) => a + b) === t.amount,
    Number((t.amount * 1.175).toFixed(2)));
}
