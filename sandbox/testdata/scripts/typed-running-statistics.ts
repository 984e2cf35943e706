class Running {
  private n = 0; private mean = 0; private squares = 0;
  public add(x: number): void {
    const step = x - this.mean;
    this.mean += step / ++this.n;
    this.squares += step * (x - this.mean);
  }
  public get deviation(): number { return Math.sqrt(this.squares / (this.n - 1)); }
}
const stats: { [merchant: string]: Running } = {};
for (const t of inputs.tx as Array<{ merchant: string; amount: number }>) {
  (stats[t.merchant] ??= new Running()).add(t.amount);
}
for (const [merchant, s] of Object.entries<Running>(stats)) console.log(merchant, s, s.deviation);
