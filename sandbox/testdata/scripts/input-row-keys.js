const [row, other] = inputs.tx;
delete row.card_id;
row.card_id = "moved";
row[2024] = 1;
row.amount = undefined;
row.describe = function () { return `#${this.txn_id}`; };
console.log(Object.keys(row), JSON.stringify(row), "amount" in row, row.describe());
const { txn_id: id, missing = "default", ...rest } = other;
console.log(id, missing, rest, delete other.nothing, Object.create(other).merchant);
