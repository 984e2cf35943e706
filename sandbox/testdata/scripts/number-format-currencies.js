for (const locale of ["en-US", "en-GB", "en-IN", "de-DE", "fr-FR"]) {
  const show = (currency) => (-123456.785).toLocaleString(locale, { style: "currency", currency });
  console.log(["USD", "eur", "GBP", "JPY", "INR", "CHF", "KWD", "CAD", "AUD", "BRL", "KRW"].map(show).join("|"));
}
