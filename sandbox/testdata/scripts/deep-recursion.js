const sum = (n) => (n ? n + sum(n - 1) : 0);
const even = (n) => n === 0 || odd(n - 1), odd = (n) => n !== 0 && even(n - 1);
let list = null;
for (let i = 0; i < 3000; i++) list = { next: list, amount: inputs.tx[i % 60].amount };
const walker = { total(node) { return node ? node.amount + this.total(node.next) : 0; } };
console.log(sum(5000), even(4001), walker.total(list));
const tree = (depth) => (depth ? [depth].map((d) => tree(d - 1)) : []);
console.log(JSON.stringify(tree(150)).length, tree(150).flat(Infinity));
