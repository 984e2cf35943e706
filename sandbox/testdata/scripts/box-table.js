const columns = ["id", "name", "region", "age", "active"];
const cells = [columns, ...inputs.users.map((u) => columns.map((c) => `${u[c]}`))];
const widths = columns.map((_, i) => Math.max(...cells.map((row) => row[i].length)));
console.log("┌" + widths.map((w) => "─".repeat(w)).join("┬") + "┐");
for (const row of cells) console.log("│" + row.map((cell, i) => cell.padEnd(widths[i])).join("│") + "│");
