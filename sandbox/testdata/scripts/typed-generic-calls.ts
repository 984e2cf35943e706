const regions = new Set<string>(["EU", "US"]);
const byCard = new Map<number, Array<{ id: number }>>();
const first = <T,>(items: readonly T[]): T | undefined => items[0];
for (const t of inputs.tx) byCard.set(t.card_id, [...(byCard.get(t.card_id) ?? []), { id: t.txn_id }]);
const totals = inputs.tx.reduce<Record<string, number>>((m, t) => ({ ...m, [t.merchant]: t.amount }), {});
console.log(regions, first<{ id: number }>(byCard.get(2)!), totals, Array.from<number>(byCard.keys()));
console.log(await Promise.resolve<number>(1), new Array<string>(2).fill("x"), first<string>("ab".split("")));
