function flatten(value, prefix = "", out = {}) {
  if (value === null || typeof value !== "object") return Object.assign(out, { [prefix]: value });
  for (const [key, inner] of Object.entries(value)) flatten(inner, prefix ? `${prefix}.${key}` : key, out);
  return out;
}
for (const user of inputs.users) emit("llm", flatten(user));
