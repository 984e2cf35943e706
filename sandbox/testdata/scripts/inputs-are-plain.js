const { tx, users, none } = inputs;
tx.note = "kept";
console.log(tx.note, Object.keys(tx).length, Object.isFrozen(Object.freeze(tx[0])));
console.log(Object.defineProperty(tx[1], "net", { get: () => 1 }).net);
delete users[1];
none.length = 2;
console.log(1 in users, users[1], Object.keys(users), Object.keys(none), none.length);
