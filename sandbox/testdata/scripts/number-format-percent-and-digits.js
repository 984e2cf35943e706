for (const locale of ["en-US", "de-DE", "fr-FR", "en-IN"]) {
  console.log([0.005, 0.145, -0.285, 1234.5].map((n) => n.toLocaleString(locale, { style: "percent" })));
  const digits = { minimumSignificantDigits: 2, maximumSignificantDigits: 4 };
  console.log([0, 0.00012345, 1, 99.995, 1234567].map((n) => n.toLocaleString(locale, digits)));
  console.log((1234.5).toLocaleString(locale, { style: "currency", currency: "EUR", currencyDisplay: "code" }));
  console.log((1234.5).toLocaleString(locale, { style: "currency", currency: "USD", maximumFractionDigits: 0 }));
}
