const { none } = inputs, total = none.reduce((sum, r) => sum + r.id, 0);
console.log(none, none[0], none.at(-1), total / none.length, Math.max(...none), Math.min(...none.map((r) => r.id)));
console.log(none.every(Boolean), none.some(Boolean), none.join(), none.pop(), none.shift(), !!none, none == false);
try { none.reduce((a, b) => a + b); } catch (e) { console.log(e.name); }
if (!none?.length) return { message: "No rows", average: (total / none.length).toFixed(2), rows: none };
