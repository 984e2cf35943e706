for (const n of [0.5, 1.5, 2.5, -2.5, 1.005, 1.45, 8.345, 0.9995, 999999.5, 1e-7, -0, 0.1 + 0.2, 2 ** 53]) {
  console.log([0, 1, 2, 20].map((d) => n.toLocaleString("en-US", { maximumFractionDigits: d })).join(" "));
}
console.log((1e21).toLocaleString(), (1.2345e25).toLocaleString("en-IN"), (5e-324).toLocaleString());
