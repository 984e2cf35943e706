function distance([...a], [...b]) {
  const d = Array.from({ length: a.length + 1 }, (_, i) => [i]);
  for (let j = 1; j <= b.length; j++) d[0][j] = j;
  a.forEach((x, i) => b.forEach((y, j) => {
    d[i + 1][j + 1] = Math.min(d[i][j + 1] + 1, d[i + 1][j] + 1, d[i][j] + (x !== y));
  }));
  return d[a.length][b.length];
}
const slug = (s) => s.normalize("NFD").replace(/[\u0300-\u036f]/g, "").toLowerCase().replace(/\W+/g, "-");
for (const u of inputs.users) console.log(slug(u.name), distance(slug(u.name), "zoe-miller"), distance(u.name, "😀"));
