type Result<T, E = string> = { ok: true; value: T } | { ok: false; error: E };
class Missing extends Error { constructor(readonly field: string) { super(`${field} is missing`); } }
function attempt<T>(run: () => T): Result<T> {
  try { return { ok: true, value: run() }; } catch (e) { return { ok: false, error: (e as Missing).field }; }
}
const need = (row: Row, field: string): unknown => row[field] ?? ((): never => { throw new Missing(field); })();
console.log(inputs.users.map((u) => attempt(() => ["age", "email", "region"].map((f) => need(u, f)).length)));
