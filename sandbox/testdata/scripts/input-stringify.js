const two = inputs.users.slice(2, 4);
console.log(JSON.stringify(inputs.users, ["id", "address", "city"]));
console.log(JSON.stringify(two, (key, value) => (value === null || key === "joined" ? undefined : value)));
console.log(JSON.stringify(inputs.tx[1], null, 2), JSON.stringify(inputs.none, null, 2),
  JSON.stringify(inputs).length);
const copy = structuredClone(inputs.users);
copy[0].address.city = "Sligo";
copy.extra = true;
console.log(inputs.users[0].address, copy[0].address, copy.length, Object.isFrozen(Object.freeze(copy[1])));
