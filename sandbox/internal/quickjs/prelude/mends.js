// Built-in functions whose results in the pinned QuickJS would be wrong, or unlike Node's.

/**
 * Models often write a comparison that never gives 0, such as "a > b ? 1 : -1". QuickJS's quicksort would
 * then shuffle the ties. This always compares a later item with an earlier one, as Node does.
 * @template T @param {T[]} items which it uses up @param {(a: T, b: T) => number} compare @returns {T[]}
 */
function sortStably(items, compare) {
  const length = items.length, fewItems = 20;
  if (length <= fewItems) {
    for (let next = 1; next < length; next++) {
      const item = items[next];
      let place = next;
      for (; place > 0 && compare(item, items[place - 1]) < 0; place--) items[place] = items[place - 1];
      items[place] = item;
    }
    return items;
  }

  let merged = items.slice();
  for (let width = 1; width < length; width *= 2) {
    for (let place = 0; place < length;) {
      const middle = place + width < length ? place + width : length;
      const end = middle + width < length ? middle + width : length;
      let left = place, right = middle;
      while (left < middle && right < end) {
        merged[place++] = compare(items[right], items[left]) < 0 ? items[right++] : items[left++];
      }
      while (left < middle) merged[place++] = items[left++];
      while (right < end) merged[place++] = items[right++];
    }
    [items, merged] = [merged, items];
  }
  return items;
}

const builtInSort = Array.prototype.sort;

/** @type {(this: any[], compare?: (a: any, b: any) => number) => any[]} */
function sort(compare) {
  if (typeof compare !== "function") return builtInSort.call(this, compare);
  const length = this.length, items = [];
  let undefineds = 0;
  for (let i = 0; i < length; i++) {
    const item = this[i];
    if (item !== undefined) items.push(item);
    else if (i in this) undefineds++;
  }

  // Each undefined goes after the rest, and each hole after those.
  const sorted = sortStably(items, compare), count = sorted.length;
  for (let i = 0; i < count; i++) this[i] = sorted[i];
  for (let i = count; i < length; i++) {
    if (i < count + undefineds) this[i] = undefined;
    else delete this[i];
  }
  return this;
}

/** @this {any[]} @param {(a: any, b: any) => number} [compare] @returns {any[]} */
function toSorted(compare) {
  return sort.call(Array.from(this), compare);
}

addMethod(Array.prototype, "sort", sort);
addMethod(Array.prototype, "toSorted", toSorted);

const typedArrayPrototype = Object.getPrototypeOf(Uint8Array.prototype), sortNumbers = typedArrayPrototype.sort;
addMethod(typedArrayPrototype, "sort", /** @this {any} @param {any} compare */ function (compare) {
  return compare === undefined ? sortNumbers.call(this) : sort.call(this, compare);
});

// QuickJS gives a negative number as it is, if it fits the width.
const { asIntN } = BigInt;
addMethod(BigInt, "asUintN", (/** @type {number} */ bits, /** @type {bigint} */ n) => {
  const signed = asIntN(bits, n);
  return signed < 0n ? signed + (1n << BigInt(Math.trunc(bits))) : signed;
});

// A setter that is given NaN must leave the date invalid.
for (const name of Object.getOwnPropertyNames(Date.prototype).filter((name) => /^set(?!Time)/.test(name))) {
  const set = Reflect.get(Date.prototype, name);
  addMethod(Date.prototype, name, /** @this {Date} @param {...number} args */ function (...args) {
    return this.setTime(set.apply(this, args));
  });
}

// A date's text ends with the name of its zone.
for (const name of ["toString", "toTimeString"]) {
  const withoutZone = Reflect.get(Date.prototype, name);
  addMethod(Date.prototype, name, /** @this {Date} */ function () {
    return withoutZone.call(this) + (Number.isNaN(this.getTime()) ? "" : " (UTC)");
  });
}

// A chain such as values().filter(f).take(1) throws when it ends early, because the
// iterator of an array has no "return" method. A generator in between has one.
const iteratorPrototype = Reflect.get(globalThis, "Iterator").prototype;
for (const name of ["map", "filter", "flatMap", "take", "drop"]) {
  const helper = iteratorPrototype[name];
  addMethod(iteratorPrototype, name, /** @this {Iterator<unknown>} @param {unknown} argument */ function (argument) {
    return relay(helper.call(relay(this), argument));
  });
}

/** @param {Iterator<unknown>} iterator @returns {Generator<unknown>} */
function* relay(iterator) {
  for (const item of { [Symbol.iterator]: () => iterator }) yield item;
}
