emit("file", inputs.formulas, { name: "input.csv" });
emit("file", [inputs.formulas.map((r) => r.text)], { name: "array.csv" });
emit("file", "=1+1,@by hand\n", { name: "by-hand.csv" });
console.log(toCSV([{ "=head": -1, "-": -1n, "": "-1", n: -Infinity, small: -1e-7 }]));
console.log(toCSV(inputs.formulas) === toCSV(inputs.formulas.map((r) => ({ ...r }))));
