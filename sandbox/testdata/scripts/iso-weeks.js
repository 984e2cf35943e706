function isoWeek(text) {
  const d = new Date(text.slice(0, 10));
  d.setUTCDate(d.getUTCDate() + 4 - (d.getUTCDay() || 7));
  const week = Math.ceil(((d - Date.UTC(d.getUTCFullYear(), 0, 1)) / 864e5 + 1) / 7);
  return `${d.getUTCFullYear()}-W${("0" + week).slice(-2)}`;
}
console.log(inputs.users.map((u) => isoWeek(u.joined)), ["2021-01-03", "2024-12-30"].map(isoWeek));
console.log([...new Set(inputs.tx.map((t) => isoWeek(t.timestamp)))].sort().join(" "));
