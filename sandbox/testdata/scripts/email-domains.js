const domains = {};
for (const { email, name } of inputs.users) {
  const domain = email?.split("@").at(-1) ?? "(none)";
  domains[domain] = [...(domains[domain] || []), name];
  console.log(email && email.replace(/(?<=.)[^@](?=[^@]*@)/g, "*"), /^[\w.+-]+@[\w-]+\.[a-z]{2,}$/i.test(email));
}
emit("llm", domains);
