const notes = [{ id: 1, list: [], when: new Date(0) }], joined = join(inputs.users, notes, "id");
inputs.users[0].name = "changed afterwards";
notes[0].list.push("shared");
joined[0].age = 99;
joined[0].tags.push("joined only");
console.log(joined, inputs.users[0], joined[0].list === notes[0].list, joined[0].when === notes[0].when);
