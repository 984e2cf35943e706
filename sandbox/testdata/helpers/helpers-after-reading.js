const report = (rows) => toCSV(sortBy(aggregate(rows, "region", { n: "count", age: "avg(age)" }), "region"));
console.log(report(inputs.users));
console.log(inputs.users[2].name, report(inputs.users));
console.log(inputs.users[0].tags, report(inputs.users));
console.log(JSON.stringify(inputs.users).length, report(inputs.users), toCSV(inputs.users));
