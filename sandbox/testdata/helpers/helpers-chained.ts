interface Line { name: string; total: number; n: number }
const perCard = aggregate(inputs.tx, "card_id", { n: "count", total: "sum(amount)" });
const named = join(perCard, inputs.users, { card_id: "id" }, { how: "left" }) as Line[];
const ranked = sortBy<Line>(named, "-n", "name");
emit("file", ranked, { name: "cards.csv", columns: ["name", "n", "total"] });
console.table(aggregate(ranked, "region", { cards: "count", best: "max(total)" }));
return aggregate(aggregate(perCard, "n", { cards: "count" }), [], { sizes: "count", cards: "sum(cards)" });
