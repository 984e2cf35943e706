for (const text of ["", " 12 ", "1,234.5", "1e3", ".5", "5.", "-.5e-1x", "0b11", "0o17", "0x", "1_000", "$5", "-0",
  "Infinity", "infinity", "\u00a07\n", "9007199254740993", "1e400", "0.1234567890123456789", "+3", "٣"]) {
  console.log(JSON.stringify(text), Number(text), parseFloat(text), parseInt(text));
}
console.log(parseInt(1e21), parseInt(0.0000005), Number([]), Number([" 4"]), Number(null), +{});
