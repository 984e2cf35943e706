const global = /o/g;
console.log(inputs.users.map((u) => [global.test(u.name), global.lastIndex]));
const token = /\s*(\d+\.?\d*|[-+*()]|\w+)/y, tokens = [];
for (let m; (m = token.exec("12.5 * (amount + 3) ? 4")); ) tokens.push(m[1]);
console.log(tokens, token.lastIndex, new RegExp("a.b", "gim"), new RegExp("").source, /a/sy.flags);
console.log([..."é😀a😀".matchAll(/😀|a/gu)].map((m) => m.index), "a\nb".match(/^\w$/gm), /a.b/s.test("a\nb"));
try { new RegExp("("); } catch (e) { console.log(e.name); }
