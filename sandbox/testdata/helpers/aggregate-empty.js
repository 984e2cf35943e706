const measures = { n: "count", total: "sum(x)", mid: "median(x)", first: "min(name)" };
for (const rows of [inputs.empty, [], inputs.tx.filter(() => false)]) {
  console.log(aggregate(rows, "id", measures), aggregate(rows, [], measures));
  console.log([toCSV(aggregate(rows, "id", measures)), toCSV(rows), toCSV(sortBy(rows, "id"))]);
}
