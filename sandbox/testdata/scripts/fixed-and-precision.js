for (const n of [0.5, 1.5, 2.5, -0.5, 1.005, 10.235, 1.45, -1e-7, 0.000001, 123.456, 999.995, 1e21, -0, NaN]) {
  console.log(n.toFixed(), n.toFixed(2), n.toPrecision(1), n.toPrecision(4), n.toExponential(1), n.toExponential());
}
console.log((0.1).toFixed(30), (1e20).toFixed(2), (1 / 3).toPrecision(40), (25).toPrecision(1), (1.25).toFixed(1));
try { (1).toFixed(101); } catch (e) { console.log(e.name); }
