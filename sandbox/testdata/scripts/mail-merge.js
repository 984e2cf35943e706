const template = "Dear {{ name }} of {{address.city}}, you joined on {{joined}} ({{tags.length}} tags, {{nothing}}).";
const lookUp = (row, path) => path.split(".").reduce((value, key) => value?.[key], row);
for (const user of inputs.users) {
  emit("llm", template.replace(/\{\{\s*([\w.]+)\s*\}\}/g, (_, path) => lookUp(user, path) ?? "?"));
}
