const [row] = inputs.names;
console.log(row["a b"], row[2024], row.__proto__, row.length, row.constructor, row["sum(x)"], row.toJSON);
console.log(Object.keys(row), Object.values(row), JSON.stringify(row));
console.log(row, Object.keys({ ...row }));
emit("file", inputs.names);
emit("file", inputs.names, { name: "names.csv" });
