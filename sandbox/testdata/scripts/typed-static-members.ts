class Rate {
  private static readonly known = new Map<string, Rate>();
  static readonly EUR = new Rate("EUR", 0.92);
  static readonly JPY = new Rate("JPY", 151.3);
  private constructor(readonly code: string, private readonly perDollar: number) { Rate.known.set(code, this); }
  static all(): Rate[] { return [...this.known.values()]; }
  convert = (usd: number): string => (usd * this.perDollar).toFixed(this === Rate.JPY ? 0 : 2);
}
for (const { code, convert } of Rate.all()) console.log(code, inputs.tx.slice(0, 4).map((t) => convert(t.amount)));
