class Query<T> {
  private constructor(private readonly rows: ReadonlyArray<T>) {}
  static from<U>(rows: Iterable<U>): Query<U> { return new Query<U>([...rows]); }
  where(test: (row: T) => boolean): Query<T> { return new Query(this.rows.filter(test)); }
  select<U>(map: (row: T) => U): Query<U> { return new Query(this.rows.map(map)); }
  toJSON(): T[] { return this.rows.slice(0, 4); }
}
const large = Query.from<Row>(inputs.tx).where((t) => t.amount > 800);
emit("llm", large.select<[number, string]>((t) => [t.txn_id, t.merchant]));
emit("llm", { large });
