const totals = new Map();
for (const t of inputs.tx) totals.set(t.timestamp.slice(0, 7), (totals.get(t.timestamp.slice(0, 7)) || 0) + t.amount);
const change = new Intl.NumberFormat("en-US", { style: "percent", maximumFractionDigits: 1, signDisplay: "always" });
[...totals].sort().forEach(([month, total], i, all) => {
  const label = new Date(month + "-01").toLocaleString("default", { month: "short", year: "numeric" });
  console.log(label, total.toFixed(2), i ? change.format(total / all[i - 1][1] - 1) : "n/a");
});
