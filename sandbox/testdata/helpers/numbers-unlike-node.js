for (const [locale, currency] of [["en-US", "HKD"], ["fr-FR", "NZD"]]) {
  console.log((1234.5).toLocaleString(locale, { style: "currency", currency }));
}
console.log(10 ** -5);
console.log(JSON.stringify({ small: 1n, wide: inputs.wide[1].int }));
