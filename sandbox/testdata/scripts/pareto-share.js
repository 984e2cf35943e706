const amounts = inputs.tx.map(({ amount }) => amount).sort((a, b) => b - a), n = amounts.length;
const total = amounts.reduce((a, b) => a + b);
let running = 0;
const needed = amounts.findIndex((a) => (running += a) >= 0.8 * total) + 1;
console.log(`${needed} of ${n} (${((100 * needed) / n).toPrecision(3)}%) make 80% of ${total}`);
console.log("Gini", amounts.toReversed().reduce((sum, a, i) => sum + (2 * i - n + 1) * a, 0) / (n * total));
