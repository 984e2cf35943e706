const s = "Café Market";
console.log([s.slice(-3), s.slice(5, 2), s.substring(5, 2), s.substring(-1, NaN), s.substr(-6, 3), s.at(-1), s[99]]);
console.log(s.indexOf(""), s.indexOf("a", 2), s.lastIndexOf("a", 5), s.search(/k/), s.charAt(99), s.charCodeAt(99));
console.log(s.startsWith("M", 5), s.endsWith("é", 4), s.concat(1, null, [2, 3]), ["\ufeff\u00a0 a\t\n".trim()]);
console.log(String.raw`a\n${1}\u0041`, "\x41\u{42}\
C", Object.keys("ab"), " a ".trimLeft().length, s.padEnd(14, "ab"));
