const measures = { n: "count", cards: "count_distinct(card_id)", total: "sum(amount)", mean: "avg(amount)",
  middle: "median(amount)", first: "min(timestamp)", top: "max(amount)" };
console.log(aggregate(inputs.tx, "merchant", measures));
console.log(aggregate(inputs.tx, [], measures));
console.log(aggregate(inputs.tx, null, { a: "COUNT(*)", b: " Sum(txn_id) ", c: "count()" }));
