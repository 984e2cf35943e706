const values = [null, undefined, 0, "", "0", false, [], NaN, "1", 1n];
for (const a of values) console.log(values.map((b) => +(a == b)).join(""), values.map((b) => +(a >= b)).join(""));
const { age } = inputs.users[1];
console.log(age + 1, age + "", "5" * "2", "5" + 2, "5" - 2, [] + {}, [1] + [2], true + true, "10" < "9", "10" < 9);
