emit("file", inputs.kinds, { name: "kinds.csv" });
emit("file", inputs.wide, { name: "wide.csv" });
console.log(toCSV([[0.1 + 0.2, 1e21, 1e-6, 1e-7, -0, 2 ** 53, 1e20, NaN, 5n, true, null, undefined, ""]]));
console.log(toCSV([[new Date(0), [1, "a"], { a: [] }, new Map([["k", 1]]), new Set([1]), /x/, new Error("e")]]));
console.log(toCSV([{ own: { toJSON: () => "text" }, run() {}, bytes: Uint8Array.of(1, 2) }]));
