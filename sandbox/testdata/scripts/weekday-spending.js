const days = {};
inputs.tx.forEach((t) => {
  const day = new Date(t.timestamp).toLocaleDateString("en-US", { weekday: "long" });
  (days[day] ||= []).push(t.amount);
});
for (const day in days) console.log(day, days[day].length, days[day].reduce((a, b) => a + b) / days[day].length);
