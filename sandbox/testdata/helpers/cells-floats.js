const xs = inputs.floats.map((r) => r.x);
console.log(xs, Object.is(xs[4], -0), JSON.stringify(xs));
emit("file", xs);
emit("file", inputs.floats);
emit("file", inputs.floats, { name: "floats.csv" });
