const sum = (...values) => aggregate(values.map((v) => ({ v })), [], { sum: "sum(v)" })[0].sum;
const safe = Number.MAX_SAFE_INTEGER;
console.log(sum(safe, 1), sum(safe, 2), sum(safe, 2, -safe), sum(-safe, -safe), sum(safe, safe, 0.5));
console.log(sum(1n, 2n), sum(1n, 0.5), sum(2n ** 70n, 1), sum(2n ** 70n, -(2n ** 70n)), sum(1e20, 1));
console.log(sum(0.1, 0.2, 0.3), sum(0.3, 0.2, 0.1), sum(-0), sum(null, undefined), sum(true, 2), sum());
