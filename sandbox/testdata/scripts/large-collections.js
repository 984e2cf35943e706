const numbers = Array.from({ length: 20000 }, (_, i) => (i * 7919) % 10007);
let text = "";
for (const n of numbers) text += n + ",";
console.log(Math.max(...numbers), new Set(numbers).size, text.length, text.split(",").length, text.slice(-12));
console.log(/^[\d,]+$/.test(text), text.match(/\b99\d\b/g).length, [].push(...numbers));
