console.log(Uint8Array.of(256, -1, 1.9), Uint8ClampedArray.of(300, -5, 1.5, 2.5), Int16Array.of(40000));
console.log(Float32Array.from(inputs.tx.slice(0, 3), (t) => t.amount), Float64Array.of(10, NaN, 9, -0, 0).sort());
const view = new DataView(new ArrayBuffer(12)), bytes = new Uint8Array(view.buffer);
view.setFloat64(0, inputs.tx[1].amount);
bytes.subarray(8).set([1, 2, 3, 4]);
console.log(bytes.join(" "), view.getUint32(8, true), view.getBigInt64(0), BigInt64Array.of(-1n));
console.log(JSON.stringify(bytes.slice(8)), bytes[99], bytes.map((b) => b * 2).at(1));
