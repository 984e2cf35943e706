const sorted = sortBy(inputs.users, "-id");
console.log(sorted === inputs.users, sorted[0] === inputs.users[4], inputs.users.indexOf(sorted[1]));
sorted[0].name = "changed through the copy";
sorted.pop();
sorted.note = "a plain array";
console.log(inputs.users[4].name, inputs.users.length, sorted.length, sorted.note, Object.keys(sorted));
emit("llm", sortBy(inputs.users, "name").map((u) => u.id));
