sloppyTotal = 0;
for (sloppyRow of inputs.tx) sloppyTotal += sloppyRow.amount
console.log(globalThis.sloppyTotal, delete globalThis.sloppyTotal, delete globalThis.sloppyRow, typeof sloppyRow)
console.log(hoisted, early())
var hoisted = 1, hoisted = 2, later = []
function early() { return typeof this }
if (hoisted) { function inBlock() { return "block" } }
for (var i = 0; i < 2; i++) later.push(function () { return i })
console.log(inBlock(), later[0](), later[1]())
