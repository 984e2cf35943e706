emit("file", inputs.docs, { name: "untouched.json" });
emit("file", inputs.docs, { name: "untouched.csv" });
console.log(inputs.docs.map((r) => r.doc), inputs.docs.map((r) => JSON.parse(r.json)));
console.log(inputs.docs[1].doc === inputs.docs[4].doc, inputs.docs[2].doc.x, Object.keys(inputs.docs[2].doc));
inputs.docs[1].doc.push("added");
emit("file", inputs.docs, { name: "read.json" });
