const { users } = inputs, active = users.filter((u) => u.active);
users[0].region = "APAC";
users[2].score = 7;
delete users[3].age;
users[4].tags.push("late");
console.log(aggregate(users, "region", { age: "sum(age)", score: "max(score)" }), aggregate(active, "region"));
console.log(aggregate(users, "tags", { n: "count" }), sortBy(users, "score", "-age").map((u) => u.id));
console.log(join([{ region: "APAC" }], users, "region"));
emit("file", users, { name: "users.csv" });
