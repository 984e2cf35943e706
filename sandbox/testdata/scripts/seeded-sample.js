let state = 2463534242;
function next() {
  state ^= state << 13; state ^= state >>> 17; state ^= state << 5;
  return (state >>> 0) / 2 ** 32;
}
const rows = inputs.tx;
for (let i = rows.length - 1; i > 0; i--) {
  const j = Math.floor(next() * (i + 1));
  [rows[i], rows[j]] = [rows[j], rows[i]];
}
console.log(rows.slice(0, 10).map((t) => t.txn_id), state, next());
