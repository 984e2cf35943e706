const values = inputs.tx.slice(0, 12).map((t) => t.amount), top = Math.max(...values);
const points = values.map((v, i) => [i * (300 / 11), 100 - (v / top) * 100].map((n) => +n.toFixed(1)));
const colour = "#" + [12, 200, 7].map((n) => n.toString(16).padStart(2, "0")).join("");
emit("llm", `<svg viewBox="0 0 300 100"><polyline stroke="${colour}" points="${points.join(" ")}"/></svg>`);
console.log(values.map((v) => "▁▂▃▄▅▆▇█"[Math.round((v / top) * 7)]).join(""));
