const early = inputs.tx.slice(0, 6), n = { n: "count" };
console.log(aggregate(early, ["merchant", "card_id"]), aggregate(early, {}, n), aggregate(early));
console.log(aggregate(early, (t) => t.amount > 200, n), aggregate(early, [(t) => t.txn_id % 2, () => "x"], n));
console.log(aggregate(early, { shop: "merchant", half: (t) => (t.timestamp < "2025-07" ? 1 : 2) }, n));
console.log(aggregate(early, (...args) => args.length, n), aggregate(early, "merchant", { merchant: "count" }));
