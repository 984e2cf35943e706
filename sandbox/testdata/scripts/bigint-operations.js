console.log(-7n / 2n, -7n % 2n, 2n ** 100n, -5n >> 1n, 1n << 70n, -6n & 0xffn, ~5n, (2n ** 64n) ^ 1n);
console.log(BigInt.asIntN(8, 200n), BigInt.asUintN(64, -1n), BigInt("0x1f"), BigInt(" 12 "), BigInt(""), BigInt(true));
console.log(1n == 1, 2n > "1", 9007199254740993n > 9007199254740992, [3n, 1, 2n, 10].sort(), (255n).toString(2));
console.log(Number(2n ** 53n + 1n), new Set([1n, 1n, 1]), [5n].includes(5n), `${-0n}`, 0n || "zero");
for (const bad of [() => 1n + 1, () => BigInt(1.5), () => BigInt("1.5"), () => 1n / 0n, () => Math.abs(1n)]) {
  try { console.log(bad()); } catch (e) { console.log(e.name); }
}
