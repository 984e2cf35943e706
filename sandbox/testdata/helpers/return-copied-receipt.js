const receipt = emit("file", inputs.repeats, { name: "repeats.json" });
console.log("A copy of a receipt is an ordinary value.");
receipt.note = "kept";
return { ...receipt };
