type Totals<T> = { -readonly [K in keyof T as `total_${string & K}`]?: number };
type Item<T> = T extends (infer U)[] ? U : never;
function pick<T extends object, const K extends keyof T>(row: T, ...keys: K[]): Pick<T, K> {
  return Object.fromEntries(keys.map((k) => [k, row[k]])) as Pick<T, K>;
}
const totals: Totals<{ age: number }> = { total_age: inputs.users.reduce((sum, u) => sum + u.age, 0) };
console.log(totals, inputs.users.map((u: Item<Row[]>) => pick(u, "id", "region")));
