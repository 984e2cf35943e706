for (const u of inputs.users) console.log(encodeURIComponent(u.name), encodeURI(`mailto:${u.email}?s=${u.name}#a`));
console.log(decodeURIComponent("%E7%8E%8B+%20%2F"), decodeURI("%2F%41%23"), unescape("%u738B%E9"));
console.log(encodeURIComponent("-_.!~*'()[]"));
try { decodeURIComponent("100%"); } catch (e) { console.log(e.name); }
