const receipts = [emit("file", "é😀"), emit("llm", [1n]), emit("file", inputs.repeats, "r.csv"), emit("file", "")];
console.log(receipts, Object.keys(receipts[0]), receipts[0].bytes + 1);
emit("llm", receipts[1]);
return emit("llm", "sent once");
