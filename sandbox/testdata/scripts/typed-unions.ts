type Entry = { kind: "charge"; amount: number } | { kind: "refund"; amount: number; reason?: string };
function signed(entry: Entry): number {
  switch (entry.kind) {
    case "charge": return entry.amount;
    case "refund": return -entry.amount;
    default: { const rest: never = entry; throw new Error(`unknown ${JSON.stringify(rest)}`); }
  }
}
const entries = inputs.tx.map((t): Entry => ({ kind: t.txn_id % 5 ? "charge" : "refund", amount: t.amount }));
console.log(entries.map(signed).reduce((a, b) => a + b), entries[4]);
try { signed({ kind: "fee" } as never); } catch (e: unknown) { console.log((e as Error).message); }
