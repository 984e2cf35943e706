for (const text of ["", " ", "n/a", "2024-13-01", "2024-02-30", "2023-02-29T00:00:00Z", "2024-01-32",
  "2024-03-05T25:00", "2024-03-05T06:60", "25/12/2024", "12:30:00", "P1D", "20240305",
  "March 5th, 2024", "2024-W10", "infinity", " 2024-03-05 "]) {
  console.log(JSON.stringify(text), Date.parse(text));
}
const bad = new Date(undefined);
console.log(bad, `${bad}`, bad.toLocaleDateString(), bad.getDay(), JSON.stringify([bad]), new Date(null));
try { bad.toISOString(); } catch (e) { console.log(e.name); }
