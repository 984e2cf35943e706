emit("file", inputs.kinds);
emit("file", inputs.wide);
emit("file", inputs.wide.slice(0, 3).map((r) => ({ ...r })));
console.log(emit("file", inputs.empty), emit("file", inputs.users[3]), Object.keys(inputs).sort());
