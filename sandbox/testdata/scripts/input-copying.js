const { users } = inputs, ids = (rows) => rows.map((u) => u?.id).join();
console.log(ids(users.slice(-2)), ids(users.concat(users, [{ id: 9 }], inputs.none)), ids([].concat(users)));
console.log(ids(users.toReversed()), ids(users.toSpliced(1, 2, { id: 0 })), ids(users.with(-1, users[0])));
console.log(ids([users, [users]].flat(2)), ids(users.flat()), ids([1, 2].flatMap(() => users)), ids(users));
console.log(users.reduceRight((s, u) => s + u.id, ""), Array.from(users)[1] === users[1], [...users.keys()]);
console.log(users.values().next().value === users[0], users.join("|").length, String(users.slice(0, 2)));
