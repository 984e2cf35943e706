console.log(Math.exp(1), Math.exp(10), Math.log(10), Math.sin(1), Math.cos(10), Math.atan2(1, 2));
console.log(Math.log10(2), Math.log10(0.001), Math.log2(10), Math.cbrt(10), Math.sinh(1));
console.log(10 ** 22, Math.pow(2, 0.5), 5 ** -3, Math.asin(0.3));
console.log(parseInt("123456789012345678901234567890"), BigInt(1e21), Number(2n ** 64n));
// The last digit of these depends on the engine.
console.log([Math.log(3), Math.hypot(1, 2, 3), 10 ** 23].map((n) => n.toPrecision(15)));
