const counts = inputs.tx.reduce((m, t) => ((m[t.card_id] = (m[t.card_id] | 0) + 1), m), {});
const levels = [...new Set(Object.values(counts))].sort().reverse();
const ordinal = (n) => n + (["th", "st", "nd", "rd"][n % 10] ?? "th");
console.log(Object.entries(counts).sort((a, b) => b[1] - a[1]));
console.log(Object.keys(counts).map((card) => `${card}:${ordinal(levels.indexOf(counts[card]) + 1)}`).join(", "));
