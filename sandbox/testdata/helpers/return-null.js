const found = inputs.kinds.find((r) => r.id === 2);
console.log(found.id);
emit("file", found);
return found.text;
