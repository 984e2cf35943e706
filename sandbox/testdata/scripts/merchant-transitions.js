const ordered = inputs.tx.toSorted((a, b) => new Date(a.timestamp) - new Date(b.timestamp));
const moves = new Map();
for (const [i, { merchant }] of ordered.slice(1).entries()) {
  const from = ordered[i].merchant;
  if (!moves.has(from)) moves.set(from, new Map());
  moves.get(from).set(merchant, (moves.get(from).get(merchant) ?? 0) + 1);
}
console.log(moves);
