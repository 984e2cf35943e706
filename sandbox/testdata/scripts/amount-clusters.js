let centres = [100, 400, 800], rounds = 0, moved;
const nearest = (x) => centres.reduce((best, c, i) => (Math.abs(c - x) < Math.abs(centres[best] - x) ? i : best), 0);
do {
  const groups = centres.map((_, i) => inputs.tx.filter((t) => nearest(t.amount) === i));
  const next = groups.map((g) => g.reduce((sum, t) => sum + t.amount, 0) / g.length);
  moved = `${next}` !== `${centres}`;
  centres = next;
} while (moved && ++rounds < 20);
console.log(centres, rounds);
