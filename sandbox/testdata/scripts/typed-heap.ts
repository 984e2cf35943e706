class Heap<T> {
  #items: T[] = [];
  constructor(private before: (a: T, b: T) => boolean) {}
  push(item: T): void {
    const a = this.#items;
    for (let i = a.push(item) - 1; i > 0 && this.before(a[i], a[(i - 1) >> 1]); i = (i - 1) >> 1) {
      [a[i], a[(i - 1) >> 1]] = [a[(i - 1) >> 1], a[i]];
    }
  }
  *[Symbol.iterator](): IterableIterator<T> { yield* this.#items; }
}
const heap = new Heap<Row>((a, b) => a.amount > b.amount);
inputs.tx.forEach(heap.push, heap);
const [top, ...rest] = heap;
console.log(top, rest.slice(0, 6).map((t) => t.amount), heap);
