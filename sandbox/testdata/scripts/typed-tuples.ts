type Range = readonly [low: number, high: number, ...notes: string[]];
const range = (values: number[]): Range => [Math.min(...values), Math.max(...values), "min", "max"];
const zip = <A, B>(a: A[], b: B[]): [A, B][] => a.map((x, i) => [x, b[i]]);
const [low, high, ...notes]: Range = range(inputs.tx.map((t) => t.amount));
console.log(low, high, notes, zip<string, number>(notes, [low]));
