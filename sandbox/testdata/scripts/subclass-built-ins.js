class Counter extends Map { add(key) { return this.set(key, (this.get(key) ?? 0) + 1); } }
class Rows extends Array { sum(column) { return this.reduce((total, r) => total + r[column], 0); } }
class Day extends Date { toJSON() { return super.toJSON().slice(0, 10); } }
console.log([...inputs.tx.reduce((c, t) => c.add(t.merchant), new Counter())]);
console.log(Rows.from(inputs.tx).filter((t) => t.card_id === 1).sum("amount"), Rows.of(1).slice() instanceof Rows);
emit("llm", { day: new Day(inputs.tx[0].timestamp), rows: Rows.of(1, 2) });
