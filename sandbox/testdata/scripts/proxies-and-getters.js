const totals = new Proxy({}, { get: (target, key) => target[key] ?? 0 });
for (const t of inputs.tx) totals[t.merchant] += Math.round(t.amount);
console.log(Object.entries(totals), totals.unknown);
const read = [], watched = new Proxy(inputs.users[0], { get: (row, key) => (read.push(key), Reflect.get(row, key)) });
const view = { get initials() { return watched.name.match(/\b[A-Z]/g).join(""); } };
Object.defineProperty(view, "hidden", { value: watched.id });
console.log({ ...view }, JSON.stringify(view), view.hidden, read);
