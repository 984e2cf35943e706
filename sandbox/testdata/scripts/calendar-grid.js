const busy = new Set(inputs.tx.filter((t) => t.timestamp.startsWith("2025-06")).map((t) => +t.timestamp.slice(8, 10)));
const first = new Date(2025, 5), length = new Date(2025, 6, 0).getDate();
const cells = Array((first.getDay() + 6) % 7).fill("");
for (let day = 1; day <= length; day++) cells.push(day + (busy.has(day) ? "*" : " "));
console.log(first.toLocaleDateString("en-GB", { month: "long", year: "numeric" }));
while (cells.length) console.log(cells.splice(0, 7).map((c) => c.padStart(4)).join("").trimEnd());
