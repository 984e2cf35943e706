const encode = (s) => new TextEncoder().encode(s),
  decode = (...b) => new TextDecoder("utf8").decode(Uint8Array.from(b));
for (const u of inputs.users) {
  const packed = btoa(String.fromCharCode(...encode(u.name)));
  console.log(packed, decodeURIComponent(escape(atob(packed))), encode(u.name).length);
}
console.log(encode("\ud83d"), encode(), escape(decode(65, 255, 66)), new TextDecoder().decode(encode("é").buffer));
console.log(btoa(""), btoa("ÿ\0"), btoa(12), atob("YQ"), atob("YWI="));
for (const bad of [() => btoa("王"), () => atob("*")]) try { bad(); } catch { console.log("refused"); }
