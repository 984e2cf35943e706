const present = <T>(value: T | null | undefined): value is T => value != null;
function assertAdult(user: Row): asserts user is Row & { age: number } {
  if (!(user.age >= 21)) throw new RangeError(`user ${user.id} is ${user.age}`);
}
console.log(inputs.users.map((u) => u.email as string | null).filter(present));
for (const u of inputs.users) {
  try { assertAdult(u); } catch (e: any) { console.log(`${e}`); }
}
