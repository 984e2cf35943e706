const before = JSON.parse(JSON.stringify(inputs.users));
Object.assign(inputs.users[1], { age: 28, plan: "pro" });
inputs.users[0].address.city = "Galway";
delete inputs.users[4].region;
inputs.users.forEach((now, i) => {
  const keys = new Set(Object.keys(before[i]).concat(Object.keys(now)));
  console.log(now.id, [...keys].filter((k) => JSON.stringify(now[k]) !== JSON.stringify(before[i][k])));
});
