emit("llm", { big: 2n ** 64n, small: 1n, nan: NaN, low: -Infinity, zero: -0, gone: undefined, f() {}, s: Symbol() });
emit("llm", [undefined, () => 1, Symbol(), , new Date(0), new Date(NaN), 1e21, 1e-7, 123456789012345680000]);
emit("llm", [new Map([["a", new Set([1n])], [2, null]]), new Map([[{ k: 1 }, "v"]]), new Map(), new Set()]);
emit("llm", [new RangeError("bad"), /a+/g, Object(1), Object("s"), Object(false), Float32Array.of(0.5)]);
emit("llm", { bytes: Uint8Array.of(1, 2), text: "\0\x1f\x7f\"\\/\u2028<é😀", 'k"\n': 1, 3: 0 });
for (const value of [null, 0, true, 5n, NaN, new Date(0), [], {}]) emit("llm", value);
