const d = new Date(0);
for (const run of [() => (1).toLocaleString("ja-JP"), () => (1).toLocaleString("en", { style: "unit", unit: "byte" }),
  () => (1).toLocaleString("de-DE", { notation: "compact" }), () => (1).toLocaleString("en", { style: "currency" }),
  () => d.toLocaleDateString("es-ES"), () => d.toLocaleDateString("de-DE", { month: "long" }),
  () => d.toLocaleString("en-US", { timeZoneName: "long" }), () => d.toLocaleString("en-US", { era: "short" }),
  () => new Intl.DateTimeFormat().format(NaN)]) {
  try { console.log(run()); } catch (e) { console.log(e.name, e.message); }
}
