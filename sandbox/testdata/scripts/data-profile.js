for (const [name, rows] of Object.entries(inputs).sort(([a], [b]) => (a < b ? -1 : 1))) {
  console.log(`## ${name} (${rows.length})`);
  for (const column of Object.keys(rows[0] ?? {})) {
    const values = rows.map((r) => r[column]), present = values.filter((v) => v != null);
    const types = new Set(present.map((v) => (Array.isArray(v) ? "array" : typeof v)));
    console.log(column, types, values.length - present.length, new Set(present.map(JSON.stringify)).size);
  }
}
