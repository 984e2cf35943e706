const { users } = inputs, [ann] = users, keys = [];
for (const i in users) keys.push(i);
for (const key in ann) keys.push(key);
console.log(keys, Object.keys(users), Object.entries(users)[1][1] === users[1], Object.values(ann));
console.log(Array.isArray(users), users instanceof Array, users.constructor === Array, ann.constructor === Object);
console.log([users, ann].map((v) => Object.prototype.toString.call(v)), `${ann}`, ann instanceof Object);
console.log(ann.hasOwnProperty("id"), Object.hasOwn(ann, "toString"), "toString" in ann, Reflect.ownKeys(ann).length);
console.log(Object.getOwnPropertyDescriptor(ann, "id"), Object.getPrototypeOf(ann) === Object.prototype);
