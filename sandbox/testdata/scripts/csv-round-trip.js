const quote = (v) => (/[",\n]/.test(v) ? `"${v.replace(/"/g, '""')}"` : v);
const text = inputs.users.map((u) => [u.id, u.name, u.email].map(quote).join()).join("\r\n");
const parse = (line) => Array.from(line.matchAll(/(?:^|,)(?:"((?:[^"]|"")*)"|([^,]*))/g), (m) => m[1] ?? m[2]);
console.log(JSON.stringify(text));
console.log(text.split(/\r?\n/).map(parse));
