enum Tier { Low, Middle = 5, High }
enum Flag { None = 0, Active = 1 << 0, Vip = 1 << 1, Both = Active | Vip, Width = "abc".length }
enum Region { Europe = "EU", America = "US" }
const enum Limit { Large = 500 }
enum Tier { Top = 10 }
console.log(Tier, Flag, Object.entries(Region), Tier[6]);
console.log(inputs.users.map((u) => Flag[(u.active ? Flag.Active : 0) | (u.tags.includes("vip") ? Flag.Vip : 0)]));
console.log(inputs.tx.filter((t) => t.amount > Limit.Large).length, inputs.users[0].region === Region.Europe);
