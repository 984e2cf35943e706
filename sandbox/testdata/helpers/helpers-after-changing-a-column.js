for (const row of inputs.few) { row.value = row.size * row.price; delete row.id; }
console.table(aggregate(inputs.few, "colour", { value: "sum(value)" }));
console.log(sortBy(inputs.few, "-value")[0], toCSV(inputs.few).slice(0, 80));
try { sortBy(inputs.few, "id"); } catch (e) { console.log(e.message); }
