const bands = [
  { name: "small", below: 100 }, { name: "medium", below: 500 }, { name: "large", below: Infinity },
] as const satisfies readonly { name: string; below: number }[];
type Band = (typeof bands)[number]["name"];
const counts = { small: 0, medium: 0, large: 0 } satisfies Record<Band, number>;
for (const t of inputs.tx) counts[bands.find((b) => t.amount < b.below)!.name]++;
console.log(counts, Object.isFrozen(bands), JSON.stringify(bands));
