const end = new Date("2026-01-01");
const cards = Object.entries(Object.groupBy(inputs.tx, (t) => t.card_id)).map(([card, rows]) => ({
  card,
  idle: Math.round((end - Math.max(...rows.map((t) => new Date(t.timestamp)))) / (1000 * 60 * 60 * 24)),
  spent: parseFloat(rows.reduce((sum, t) => sum + t.amount, 0).toFixed(2)),
}));
for (const c of cards) c.segment = c.idle < 30 ? "active" : c.spent > 3000 ? "win back" : "lapsed";
return cards;
