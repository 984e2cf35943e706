for (const n of [255, -255, 0.5, 3.75, 2 ** 53, 2 ** 31]) console.log([2, 8, 16, 32].map((r) => n.toString(r)));
console.log((0.1).toString(2), (255.255).toString(16), (123456789).toString(36), (-1 >>> 0).toString(2));
console.log((0.1).toString(3), (1 / 3).toString(36));
console.log(parseInt("zz", 36), parseInt("0x1F"), parseInt("12", 2), parseInt("9", 8), ["1", "2", "11"].map(parseInt));
