function* ledger() {
  let total = 0;
  try {
    while (true) {
      try { total += yield total; } catch (e) { total = e; }
    }
  } finally { yield "closing"; }
}
const g = ledger();
console.log(g.next(), g.next(5), g.throw(100), g.return(7), g.next(), g.next());
function* outer() { yield yield* (function* () { yield* "ab"; return "inner"; })(); }
const [first] = { [Symbol.iterator]: () => ({ next: () => ({ value: 1 }),
  return: () => (console.log("closed"), {}) }) };
console.log([...outer()], first);
