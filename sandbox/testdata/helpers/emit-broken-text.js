const half = inputs.words[0].word[0];
console.log(half, [half], emit("file", `a${half}`));
emit("file", { half });
emit("file", [{ half }], "half.csv");
