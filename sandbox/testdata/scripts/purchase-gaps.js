const duration = (ms) => `${Math.trunc(ms / 864e5)}d ${Math.trunc((ms % 864e5) / 36e5)}h ${(ms % 36e5) / 6e4}m`;
for (const [card, rows] of Map.groupBy(inputs.tx, (t) => t.card_id)) {
  const times = rows.map((t) => Date.parse(t.timestamp)).sort((a, b) => a - b);
  const gaps = times.slice(1).map((time, i) => time - times[i]);
  console.log(card, duration(Math.min.apply(null, gaps)), "to", duration(Math.max.apply(Math, gaps)));
}
