const totals = aggregate(inputs.tx, "merchant", { n: "count", total: "sum(amount)" });
console.log(Array.isArray(totals), totals[0] === totals[0], Object.entries(totals[1]), JSON.stringify(totals[2]));
for (const row of totals) row.total = Math.round(row.total);
totals.sort((a, b) => a.total - b.total).push({ merchant: "all", share: 1 });
delete totals[0].n;
emit("file", totals, { name: "totals.csv" });
return aggregate(totals, [], { n: "sum(n)", rows: "count" });
