const { users, tx } = inputs;
for (const run of [() => sortBy(users), () => sortBy(users, []), () => sortBy(users, "-nope"), () => sortBy(null, "a"),
  () => sortBy(users, "age", "desc"), () => sortBy(users, { age: -1 }), () => sortBy([{ a: 1 }, null], "a"),
  () => join(users, tx), () => join(users, tx, {}), () => join(users, tx, "id"), () => join(users, inputs.nope, "id"),
  () => join(users, users, "id", "left"), () => join(users, users, "id", { how: "outer" }),
  () => join(users, users, "id", { type: "left" })]) {
  try { console.log(run()); } catch (e) { console.log(String(e)); }
}
