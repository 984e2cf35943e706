console.log("%d rows, %i whole, %f exact", "60", "12.9px", "1.50");
console.log("%s|%s|%s|%s", null, 5n, -0, Symbol("s"));
console.log("%s and %s", "one");
console.log("%c styled %O %x", "color: red", { a: [1] }, "rest");
console.log("50%% of %d", 10, "%s", 3);
console.log("50%% alone");
console.log(5, "%s", "not a format");
console.error("%d %d %j", "x", 7n, "quoted");
