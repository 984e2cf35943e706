interface Options { locale?: string; currency: "USD" | "EUR" | "GBP"; tax?: number }
function invoice(rows: Row[], { locale = "en-US", currency, tax = 0.2 }: Options): string {
  const money: Intl.NumberFormat = new Intl.NumberFormat(locale, { style: "currency", currency });
  const net: number = rows.reduce((sum: number, { amount }: Row) => sum + amount, 0);
  return [net, net * tax, net * (1 + tax)].map(money.format).join(" | ");
}
console.log(invoice(inputs.tx, { currency: "USD" }), invoice(inputs.none, { currency: "GBP", locale: "en-GB" }));
console.log(invoice(inputs.tx, { currency: "EUR", locale: "de-DE", tax: 0.19 }));
