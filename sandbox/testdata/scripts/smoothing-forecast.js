const series = Array.from({ length: 12 }, () => 0);
for (const { timestamp, amount } of inputs.tx) series[parseInt(timestamp.split("-")[1], 10) - 1] += amount;
let [level, trend] = [series[0], series[1] - series[0]];
for (const value of series.slice(1)) {
  const before = level;
  level = 0.4 * value + 0.6 * (level + trend);
  trend = 0.2 * (level - before) + 0.8 * trend;
}
console.log({ level, trend }, [1, 2, 3].map((n) => (level + n * trend).toLocaleString()));
