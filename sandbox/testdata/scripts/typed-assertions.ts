let chosen!: Row;
inputs.users.forEach((u) => { if (u.id === 2) chosen = u; });
const age = <number>(<unknown>inputs.users[0]!.age);
(chosen as any).visits = 1;
chosen.visits!++;
(chosen.visits as number) += 2;
console.log(age! / 2, chosen!.address!.city!.length, chosen.visits, inputs.users[3]?.address?.city!, age! != 34);
