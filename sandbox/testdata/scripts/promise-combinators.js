const email = async (u) => u.email ?? Promise.reject(`no email for ${u.id}`);
console.log(await Promise.allSettled(inputs.users.slice(1, 3).map(email)));
console.log(await Promise.all(inputs.users.map(email)).catch((e) => e), await Promise.all(inputs.none));
console.log(await Promise.any(inputs.users.slice(2).map(email)), await Promise.race([email(inputs.users[0]), 2]));
try { await Promise.any([email(inputs.users[2])]); } catch (e) { console.log(e.name, e.errors); }
console.log((await Promise.all(inputs.users))[1] === inputs.users[1], (await inputs.tx).length);
