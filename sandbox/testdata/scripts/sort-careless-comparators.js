// None of these returns 0 for a tie, so the result depends on the algorithm.
const ids = (rows) => rows.map((r) => r.txn_id ?? r.id).join();
console.log(ids(inputs.tx.toSorted((a, b) => (a.card_id > b.card_id ? 1 : -1))));
console.log(ids([...inputs.tx].sort((a, b) => (a.card_id < b.card_id ? 1 : -1))));
console.log(ids(inputs.users.toSorted((a, b) => (a.region > b.region ? 1 : -1))));
console.log(ids(inputs.users.sort((a, b) => (a.active < b.active ? 1 : -1))));
console.log([3, 1, 2, 5, 4].sort((a, b) => a > b), [3, 1, 2, 5, 4].sort(() => -1));
