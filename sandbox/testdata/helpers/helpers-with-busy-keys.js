const calls = [];
sortBy(inputs.users, (u) => (calls.push(`a${u.id}`), 0), (u) => (calls.push(`b${u.id}`), 0));
console.log(calls.join(" "));
const spent = (u) => aggregate(inputs.tx.filter((t) => t.card_id === u.id), [], { s: "sum(amount)" })[0].s;
console.log(sortBy(inputs.users, spent).map((u) => u.id));
const mine = new RangeError("from the key");
try { aggregate(inputs.users, () => { throw mine; }); } catch (e) { console.log(e === mine); }
console.log(aggregate(inputs.users, (u) => inputs.users.indexOf(u) >> 1, { n: "count" }));
