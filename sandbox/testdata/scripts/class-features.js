class Wallet {
  static #made = 0;
  static kinds;
  static { Wallet.kinds = ["cash"]; }
  #cents = 0;
  add = (t) => { this.#cents += Math.round(t.amount * 100); };
  constructor() { this.kind = new.target.name; Wallet.#made++; }
  static has(o) { return #cents in o && Wallet.#made; }
  [Symbol.toPrimitive](hint) { return hint === "string" ? `$${this.#cents / 100}` : this.#cents; }
}
const wallet = new (class Purse extends Wallet {})();
inputs.tx.forEach(wallet.add);
console.log(`${wallet}`, wallet + 1, Wallet.has(wallet), Wallet.has({}), Object.keys(wallet), wallet.kind,
  Wallet.kinds);
try { Wallet(); } catch (e) { console.log(e.name); }
