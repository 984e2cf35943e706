const ids = (rows) => rows.map((r) => r.id).join(" ");
console.log(ids(sortBy(inputs.words, "word")), "|", ids(sortBy(inputs.words, "-word")));
console.log(ids(sortBy(inputs.words, (r) => r.word)), "|", ids(sortBy(structuredClone(inputs.words), "word")));
console.log(ids(inputs.words.filter((r) => r.word).sort((a, b) => (a.word < b.word ? -1 : 1))));
const pair = inputs.words.slice(0, 2), extremes = { low: "min(word)", high: "max(word)" };
console.log(aggregate(pair, [], extremes), aggregate(pair.map((r) => ({ ...r })), [], extremes));
