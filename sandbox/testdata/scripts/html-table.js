const entities = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" };
const escapeHTML = (v) => String(v ?? "").replace(/[&<>"']/g, (c) => entities[c]);
const html = (parts, ...values) => parts.reduce((out, part, i) => out + escapeHTML(values[i - 1]) + part);
emit("llm", `<table>
${inputs.users.map((u) => html`  <tr><td>${u.name}</td><td>${u.age}</td><td>${u.tags}</td></tr>`).join("\n")}
</table>`);
