const quarter = (t) => "Q" + Math.ceil(t.timestamp.substr(5, 2) / 3);
const pivot = inputs.tx.reduce((acc, t) => ({
  ...acc,
  [t.merchant]: { ...acc[t.merchant], [quarter(t)]: (acc[t.merchant]?.[quarter(t)] ?? 0) + t.amount },
}), {});
console.log(pivot);
return Object.keys(pivot).sort();
