class Account {
  private history: number[] = [];
  constructor(public readonly card: number, protected limit = 1000, private note?: string) {}
  charge(amount: number): this { this.history.push(amount); return this; }
  get over(): boolean { return this.history.reduce((a, b) => a + b, 0) > this.limit; }
}
const account = new Account(8);
inputs.tx.filter((t) => t.card_id === account.card).forEach((t) => account.charge(t.amount));
console.log(account, account.over, JSON.stringify(account));
