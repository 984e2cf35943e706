// Node 20 lacks these, so it cannot be their reference.
const cards = new Set(inputs.tx.map((t) => t.card_id)), ids = new Set(inputs.users.map((u) => u.id));
console.log(ids.union(cards), cards.intersection(ids), cards.difference(ids), ids.symmetricDifference(cards));
console.log(ids.isSubsetOf(cards), ids.isSupersetOf(cards), ids.isDisjointFrom(new Set([0])));
console.log(inputs.tx.values().filter((t) => t.amount > 500).map((t) => t.txn_id).drop(1).take(3).toArray());
console.log(ids.keys().flatMap((id) => [id, id]).reduce((a, b) => a + b), ids.values().find((id) => id > 2));
const { promise, resolve } = Promise.withResolvers();
resolve(inputs.words[0].word[0].toWellFormed());
console.log(await promise, await Array.fromAsync(inputs.repeats, async (r, i) => r.id + i));
