const name = inputs.users[3].name, half = name.slice(0, 4);
console.log(name.length, [...name].length, name.charCodeAt(3), name.codePointAt(3), name.codePointAt(4));
console.log(JSON.stringify(half), half + name.slice(4) === name, JSON.stringify(name.split("").reverse().join("")));
console.log(["～", "😀", "z", "\ue000"].sort().map(escape), "😀" < "～", String.fromCodePoint(0x1f680, 65));
console.log([..."👨‍👩‍👧"].length, name.indexOf("😀"), "x".padStart(5, "😀"), String.fromCharCode(0xd83d, 0xde00));
try { encodeURIComponent(half); } catch (e) { console.log(e.name); }
