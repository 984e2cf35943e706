const text = "Zoë ΑΒγ Привет 王芳 😀 ٣4 €";
console.log(text.match(/\p{L}+/gu), text.match(/\p{Lu}/gu), text.match(/\p{N}/gu), text.match(/\p{Sc}/gu));
console.log(text.match(/[^\x00-\x7f]+/g), text.match(/\w+/g), text.match(/[\u{1F600}-\u{1F64F}]/gu));
console.log(/^.$/.test("😀"), /^.$/u.test("😀"), /ë/i.test("Ë"), /привет/i.test(text), /\bë/.test("Zoë"));
console.log(["\u00a0", "\ufeff", "\u2028", "\u200b", "\v"].map((c) => /\s/.test(c)), /a$/.test("a\n"));
