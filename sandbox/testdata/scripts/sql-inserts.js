function literal(value) {
  switch (typeof value) {
    case "string": return `'${value.replaceAll("'", "''")}'`;
    case "boolean": return String(value).toUpperCase();
    case "object": if (value) return literal(JSON.stringify(value));
    default: return value ?? "NULL";
  }
}
for (const u of inputs.users) console.log(`INSERT INTO users VALUES (${Object.values(u).map(literal).join(", ")});`);
