const fnv = (s) => [...s].reduce((h, c) => Math.imul(h ^ c.codePointAt(0), 16777619), 0x811c9dc5) >>> 0;
const loose = (s) => s.split("").reduce((h, c) => (h * 16777619) ^ c.charCodeAt(0), 2166136261);
const luhn = (s) => [...s].reverse().reduce((sum, d, i) => sum + (i % 2 ? ((d * 2) % 10) + (d > 4) : +d), 0) % 10;
for (const u of inputs.users) console.log(fnv(u.name).toString(36), fnv(JSON.stringify(u)), loose(u.name));
console.log(luhn("79927398713"), luhn("1234567"));
