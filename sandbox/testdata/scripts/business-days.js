const holidays = new Set(["2025-01-01", "2025-12-25"]);
function settle(start, days) {
  const d = new Date(start);
  while (days) {
    d.setDate(d.getDate() + 1);
    if (d.getDay() % 6 && !holidays.has(d.toJSON().substring(0, 10))) days--;
  }
  return d;
}
for (const t of inputs.tx.slice(0, 8)) console.log(t.txn_id, settle(t.timestamp, 3).toDateString());
