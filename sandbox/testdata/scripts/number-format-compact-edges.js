const values = [0, 0.1234, 9.95, 99.5, 999.5, 1049, 1050, 9950, 999499, 999500, -1.5e9, 1e12, 1.2345e15, 1.2345e17];
for (const extra of [{}, { maximumFractionDigits: 1 }, { minimumFractionDigits: 2 }, { maximumSignificantDigits: 3 },
  { style: "currency", currency: "USD", maximumFractionDigits: 1 }]) {
  console.log(values.map(new Intl.NumberFormat("en-US", { notation: "compact", ...extra }).format).join(" "));
}
