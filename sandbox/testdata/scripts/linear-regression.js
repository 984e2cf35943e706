const xs = inputs.tx.map((t) => t.txn_id), ys = inputs.tx.map((t) => t.amount);
const mean = (v) => v.reduce((a, b) => a + b, 0) / v.length;
const covariance = (a, b) => mean(a.map((x, i) => (x - mean(a)) * (b[i] - mean(b))));
const slope = covariance(xs, ys) / covariance(xs, xs);
console.log("slope", slope, "intercept", mean(ys) - slope * mean(xs));
console.log("r", covariance(xs, ys) / Math.sqrt(covariance(xs, xs) * covariance(ys, ys)));
