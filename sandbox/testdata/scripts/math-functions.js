for (const name of ["sqrt", "cbrt", "exp", "expm1", "log", "log2", "log10", "log1p", "sin", "cos", "atan", "tanh"]) {
  console.log(name, [0.3, 2, 17.5].map((x) => +Math[name](x).toPrecision(13)));
}
console.log(Math.log10(1000), Math.log2(8), Math.cbrt(27), Math.hypot(3, 4), Math.fround(0.1), Math.clz32(1000));
console.log(10 ** 15, 10 ** 22, 10 ** -2, 2 ** -1074, (-8) ** (1 / 3), 0 ** 0, 1 ** Infinity, Math.atan2(0, -1));
