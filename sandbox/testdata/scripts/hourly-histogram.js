const buckets = Array(6).fill(0);
for (const t of inputs.tx) buckets[(new Date(t.timestamp + "Z").getUTCHours() / 4) | 0] += t.amount;
const most = Math.max(...buckets);
buckets.forEach((total, i) => {
  console.log(`${String(i * 4).padStart(2, 0)}h ${"█".repeat((total / most) * 20).padEnd(20, "░")} ${~~total}`);
});
