inputs.tx = inputs.tx.filter((t) => t.amount > 850);
inputs.extra = [{ id: 1 }];
delete inputs.none;
console.log(Object.keys(inputs).sort(), inputs.tx.length, "none" in inputs, inputs.other ?? "no such input");
const { users: [, second, ...others], absent = [] } = inputs;
console.log(second.name, others.length, absent, ((...rows) => rows.length)(...inputs.users));
