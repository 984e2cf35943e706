function overridden() { try { throw new Error("lost"); } finally { return "finally"; } }
console.log(overridden(), String(new TypeError()), Error("plain").message, Object.keys(new Error("x")));
for (const run of [() => nothing, () => null.x, () => inputs.tx.nope(), () => Array(-1), () => "a".repeat(-1),
  () => { const [x] = {}; }, () => { early; let early; }, () => inputs.users[3].address.city]) {
  try { run(); } catch (e) { console.log(e.constructor.name, e instanceof Error, typeof e.stack); }
}
for (const thrown of ["text", 0, null, { code: 7 }]) try { throw thrown; } catch (e) { console.log(e); }
console.log(JSON.stringify(Object.assign(new Error("m"), { code: 1 })), new Error("a", { cause: inputs.none }).cause);
