for (const run of [() => require("fs"), () => fetch(), () => btoa("€"), () => atob("a"),
  () => new TextDecoder("latin1"), () => structuredClone({ f() {} }), () => structuredClone(Symbol())]) {
  try { console.log(run()); } catch (e) { console.log(e.name, e.message); }
}
console.log([aggregate, sortBy, join, toCSV, emit], typeof process, typeof Buffer);
