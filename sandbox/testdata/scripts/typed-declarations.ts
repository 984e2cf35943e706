declare const missing: number | undefined;
declare function notThere(): void;
interface Lookup { [key: string]: number; (x: number): string; new (x: string): Lookup }
class Line { declare id: number; note?: string; count!: number; static readonly kind: string = "line" }
function label(this: { prefix: string }, id: number): string { return this.prefix + id; }
const type = "t", declare = 1, namespace = 2, abstract = 3;
console.log(typeof missing, typeof notThere, new Line(), Line.kind, label.call({ prefix: "#" }, 4), label.length);
console.log(type, declare + namespace + abstract);
