console.log(Number.MAX_VALUE, Number.MIN_VALUE, Number.EPSILON, 1e21, 1e21 - 1e5, 1e-6, 1e-7, 123456789012345680000);
console.log(2 ** 53 + 2, 2 ** 31 | 0, 2147483647 + 1, -2147483648 - 1, 65536 * 65536, 94906267 * 94906267);
console.log(0 * -1, -4 % 2, 5.5 % -2, 1 / -0, 1 << 32, 1 << -1, -7 >> 1, 2 ** 40 >>> 8, 4294967296.5 | 0);
console.log([-2.5, -0.4, 0.49999999999999994, 2.5].map(Math.round), Math.max(0, -0), Math.min(0, -0), Math.sign(-0));
console.log(Number.isInteger(5.0), Number.isSafeInteger(2 ** 53), isNaN("x"), Number.isNaN("x"), isFinite(null));
