enum Status { Open = "open", Closed = "closed" }
type Counts = Partial<Record<Status, number>>;
const statusOf = ({ active }: { active?: boolean }): Status => (active ? Status.Open : Status.Closed);
const counts: Counts = { [Status.Closed]: 0 };
for (const u of inputs.users) counts[statusOf(u)] = (counts[statusOf(u)] ?? 0) + 1;
console.log(counts, Object.keys(Status), Object.values<string>(Status).includes("open"));
