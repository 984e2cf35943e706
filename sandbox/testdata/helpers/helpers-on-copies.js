const report = (rows) => toCSV(aggregate(sortBy(rows, "-int"), "group", { top: "max(int)", d: "min(decimal)" }));
console.log(report(inputs.wide));
console.log(report([...inputs.wide]), report(inputs.wide.map((r) => ({ ...r }))));
console.log(report(structuredClone(inputs.wide)), report(JSON.parse(JSON.stringify(inputs.wide))));
console.log(toCSV([inputs.repeats[0], inputs.docs[3], { id: 0 }]));
