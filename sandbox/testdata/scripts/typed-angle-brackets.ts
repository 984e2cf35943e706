const a = 1, b = 2, c = 3;
const identity = <T,>(x: T): T => x;
const ofNumber = identity<number>;
const nested: Map<string, Map<string, Array<number>>>= new Map();
const choose = a < b ? (x: number): number => x >> 1 : (x: number): number => x >>> 1;
console.log(a < b && c > b, (a < b) > (c as any), ofNumber(4), nested.size, choose(-9), identity?.<string>("s"));
