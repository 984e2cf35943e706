for (const signDisplay of ["auto", "always", "exceptZero", "never"]) {
  const plain = new Intl.NumberFormat("en-US", { signDisplay, maximumFractionDigits: 1 });
  const books = Intl.NumberFormat("en",
    { signDisplay, style: "currency", currency: "USD", currencySign: "accounting" });
  for (const f of [plain, books]) console.log([-5, -0.001, -0, 0, 0.001, 5, -Infinity].map(f.format).join(" "));
}
