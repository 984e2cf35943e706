const seen = {};
for (const t of inputs.tx) seen[String(t.amount)[0]] = -~seen[String(t.amount)[0]];
console.log(seen);
for (let digit = 1; digit <= 9; digit++) console.log(digit, (Math.log10(1 + 1 / digit) * 60).toFixed(3));
console.log("entropy", Object.values(seen).reduce((h, n) => h - (n / 60) * Math.log2(n / 60), 0).toFixed(8));
