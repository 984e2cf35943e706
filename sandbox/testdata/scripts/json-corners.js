console.log(JSON.stringify([undefined, () => 1, NaN, -0, 1e21, 1e-7, new Map([[1, 2]]), Object("s"), /x/]));
console.log(JSON.stringify("\u0000\b\u001f\u007f</"), JSON.stringify(undefined),
  JSON.stringify({ a: [], b: {} }, 0, 1));
console.log(JSON.parse('[1e2,-0,12345678901234567890,"\\ud83d\\ude00\\/"]'), JSON.parse(" null "), JSON.parse(5));
console.log(JSON.parse('{"at":"2024-01-02","n":[1,2]}', (k, v) => (k === "at" ? new Date(v) : v === 1 ? "one" : v)));
for (const text of ["", "{a:1}", "[1,]", "01", "'a'", "NaN", '"\n"', "1 2", undefined]) {
  try { console.log(JSON.parse(text)); } catch (e) { console.log(e.name); }
}
const loop = {};
try { JSON.stringify((loop.self = loop)); } catch (e) { console.log(e.name); }
