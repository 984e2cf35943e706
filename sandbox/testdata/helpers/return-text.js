const rows = sortBy(inputs.users, "joined");
const text = toCSV(rows, { columns: ["joined", "name"] });
console.log(text.length);
return text;
