inputs.names[1].extra = true;
console.log(Object.keys(inputs.names[0]), Object.keys(inputs.names[1]), inputs.names[1].__proto__);
console.log(toCSV(inputs.names), toCSV(inputs.names.slice(1)));
emit("file", inputs.names);
emit("file", inputs.names.map((r) => ({ ...r })), { name: "copies.csv" });
