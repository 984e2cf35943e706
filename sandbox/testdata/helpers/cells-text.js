console.log(inputs.words.map((r) => r.word?.length), inputs.words.map((r) => escape(r.word)));
console.log(emit("file", inputs.words), emit("file", inputs.words.map((r) => r.word)));
emit("file", inputs.words, { name: "words.csv" });
console.log(inputs.words[0].word === "😀", new Map([["é", 1]]).get(inputs.words[4].word));
