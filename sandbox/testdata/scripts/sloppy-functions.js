function alias(a, b) { arguments[0] = "changed"; b = 9; return [a, arguments[1], arguments.length]; }
function Card(id) { if (!(this instanceof Card)) return new Card(id); this.id = id; }
Card.prototype.toString = function () { return "card " + this.id; };
const frozen = Object.freeze({ a: 1 }), text = "abc";
frozen.a = 2;
text.extra = 1;
console.log(alias(1, 2, 3), Card(4), Card(5) + "", frozen, text.extra);
console.log((function () { return Array.prototype.slice.call(arguments, 1); })(1, 2, 3), alias.bind(null, 1).name);
console.log(new Function("row", "return row.amount * 2")(inputs.tx[1]), eval("1 + 2"));
