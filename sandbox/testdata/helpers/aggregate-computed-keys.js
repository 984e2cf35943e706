const by = (key) => aggregate(inputs.users, { key }, { n: "count" });
let files = 0;
for (const key of [(u) => new Date(u.joined.slice(0, 3) + "0"), (u) => [u.active, u.region], (u) => ({ on: u.active }),
  (u) => u.nothing, (u) => u.age > 30, (u) => BigInt(u.id % 2), (u) => 2n ** 64n + BigInt(u.id % 2), (u) => u.tags]) {
  console.log(by(key));
  emit("llm", by(key));
  emit("file", by(key), { name: `keys-${++files}.csv` });
}
