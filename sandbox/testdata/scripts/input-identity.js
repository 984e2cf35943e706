const notes = new WeakMap(inputs.users.map((u) => [u, u.id * 10])), [ann] = inputs.users;
inputs.users.sort((a, b) => b.id - a.id);
console.log(notes.get(inputs.users[0]), inputs.users[4] === ann, new Set([...inputs.users, ...inputs.users]).size);
const copy = { ...ann };
copy.tags.push("shared");
copy.name = "copy";
inputs.users.filter((u) => u.id === 1)[0].age++;
console.log(ann.tags === ann.tags, ann.address === copy.address, ann, inputs.users === inputs.users);
