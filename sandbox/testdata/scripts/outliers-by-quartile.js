const sorted = Float64Array.from(inputs.tx, (t) => t.amount).sort();
function quantile(q) {
  const at = (sorted.length - 1) * q, low = Math.floor(at);
  return sorted[low] + (sorted[Math.ceil(at)] - sorted[low]) * (at - low);
}
const [q1, q2, q3] = [0.25, 0.5, 0.75].map(quantile);
console.log({ q1, q2, q3, p99: quantile(0.99) });
console.log(inputs.tx.filter((t) => t.amount > q3 + 0.4 * (q3 - q1)).map((t) => t.txn_id));
