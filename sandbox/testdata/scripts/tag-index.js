const index = Object.create(null);
inputs.users.flatMap((u) => u.tags.map((tag) => [tag, u.id])).forEach(([tag, id]) => (index[tag] ??= []).push(id));
console.log(JSON.stringify(index, null, "\t"));
console.log(inputs.users.filter(({ tags: [first] }) => !first).map(({ id, address: { city } }) => ({ id, city })));
