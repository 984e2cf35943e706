interface Named { readonly label: string }
abstract class Rule<T> implements Named {
  abstract readonly label: string;
  protected abstract test(row: T): boolean;
  run(rows: T[]): string { return `${this.label}: ${rows.filter((r) => this.test(r)).length}`; }
}
class Large extends Rule<Row> { label = "large"; protected test(t: Row) { return t.amount > 700; } }
class Night extends Large {
  override label = "large at night";
  protected override test(t: Row) { return super.test(t) && new Date(t.timestamp).getHours() < 6; }
}
for (const rule of [new Large(), new Night()]) console.log(rule.run(inputs.tx), rule);
