function memoize<A extends unknown[], R>(f: (...args: A) => R): ((...args: A) => R) & { cache: Map<string, R> } {
  const cache = new Map<string, R>();
  const cached = (...args: A): R => cache.get(`${args}`) ?? cache.set(`${args}`, f(...args)).get(`${args}`)!;
  return Object.assign(cached, { cache });
}
const choose = memoize((n: number, k: number): number => (k && k < n ? choose(n - 1, k - 1) + choose(n - 1, k) : 1));
console.log(choose(inputs.tx.length, 30), choose(10, 3), choose.cache.size);
