const f = new Intl.NumberFormat(["en-US", "de-DE"]);
console.log([null, undefined, "", "12.50", "1e3", "x", true, [7], 10n ** 22n, new Date(5)].map((v) => f.format(v)));
console.log(f.format("12345678901234567890.125"), f.format("-0.0005"), f instanceof Intl.NumberFormat);
console.log((1234.5).toLocaleString("de"), (1234.5).toLocaleString("fr"), (1234.5).toLocaleString("EN-us"));
console.log((7).toLocaleString("en-US", { minimumIntegerDigits: 5 }), (7).toLocaleString([]), "1234".toLocaleString());
for (const options of [{ style: "currency" }, { minimumFractionDigits: 3, maximumFractionDigits: 1 },
  { style: "x" }]) {
  try { new Intl.NumberFormat("en-US", options); } catch (e) { console.log(e.name); }
}
