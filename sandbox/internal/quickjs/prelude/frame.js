// A frame is a table in columns that a script sees as an array of rows.
// Rows are made only when the script reads them, so a helper can work on an input without making any.

/** @typedef {Record<string, any>} Row */

/** @type {WeakMap<object, Frame>} the frame behind each array that makes its rows late */
const frames = new WeakMap();

/** The bytes that are left for rows that are ordinary objects. */
let roomForRows = 0;

/** Up to this many rows are made at once. */
const fewRows = 64;

class Frame {
  /** @type {Row[]} empty until every row is made */
  #rows = [];
  /** @type {Map<number, Row> | undefined} the rows that were read one by one, until every row is made */
  #early = new Map();
  /** @type {((index: number) => Row) | undefined} */
  #makeRow;
  /** @type {ProxyHandler<Row[]>} */
  #traps = withoutPrototype({});

  /** @param {number} length @param {string[]} names @param {Column[]} columns */
  constructor(length, names, columns) {
    this.length = length;
    this.names = withoutRepeats(names);
    this.columns = columns;
    this.byName = new Map(this.names.map((name, i) => [name, columns[i]]));
  }

  /** @returns {Row[]} what the script gets */
  array() {
    // An empty frame stays one, so that it keeps its columns' names.
    if (this.length > 0 && this.length <= fewRows) return this.rows();

    const traps = this.#traps;
    traps.get = (rows, key) => {
      if (key === "length") return this.length;
      const index = this.#indexOf(key);
      return index < 0 ? Reflect.get(rows, key) : this.#row(index);
    };
    traps.has = (rows, key) => this.#indexOf(key) >= 0 || key in rows;
    for (const name of trapsThatNeedEveryRow) {
      traps[name] = (/** @type {any[]} */ ...args) => {
        this.rows();
        return Reflect.apply(Reflect[name], undefined, args);
      };
    }
    const array = new Proxy(this.#rows, traps);
    frames.set(array, this);
    return array;
  }

  /** Makes every row. From then on the script has a plain array, behind a proxy that does nothing. */
  rows() {
    const rows = this.#rows, early = this.#early, length = this.length;
    if (!early) return rows;
    const makeRow = (this.#makeRow ??= rowMaker(this));
    for (let index = 0; index < length; index++) rows[index] = makeRow(index);
    for (const [index, row] of early) rows[index] = row;
    this.#early = undefined;
    for (const name of Reflect.ownKeys(this.#traps)) Reflect.deleteProperty(this.#traps, name);
    return rows;
  }

  /** Reports whether the script is sure to see just what the columns hold. */
  isUnchanged() {
    if (!this.#early) return this.length === 0 && this.#rows.length === 0;
    for (const [index, row] of this.#early) {
      if (!this.#holds(index, row)) return false;
    }
    return true;
  }

  /** @param {number} index @param {Row} row @returns {boolean} */
  #holds(index, row) {
    const view = viewOf(row);
    if (view) return !view.own;
    const keys = Object.keys(row);
    if (keys.length !== this.names.length) return false;
    return keys.every((key, i) => key === this.names[i] && Object.is(row[key], this.columns[i].at(index)));
  }

  /** @param {string | symbol} key @returns {number} the row that a key names, or -1 */
  #indexOf(key) {
    if (typeof key === "symbol") return -1;
    const index = Number(key) >>> 0;
    return index < this.length && String(index) === key ? index : -1;
  }

  /** @param {number} index @returns {Row} */
  #row(index) {
    // A script that has read this much is likely to read the rest, which is quicker all at once.
    if (!this.#early || this.#early.size > this.length / 64) return this.rows()[index];
    if (!this.#early.has(index)) this.#early.set(index, (this.#makeRow ??= rowMaker(this))(index));
    return /** @type {Row} */ (this.#early.get(index));
  }
}

const trapsThatNeedEveryRow = /** @type {const} */ ([
  "set", "deleteProperty", "defineProperty", "ownKeys", "getOwnPropertyDescriptor", "preventExtensions",
]);

/** Renames repeats as DuckDB does: id, id_1, id_2. @param {string[]} names @returns {string[]} */
function withoutRepeats(names) {
  const taken = new Set(names), seen = new Set();
  return names.map((name) => {
    let unique = name;
    for (let n = 1; seen.has(name) && taken.has(unique); n++) unique = `${name}_${n}`;
    seen.add(name);
    taken.add(unique);
    return unique;
  });
}

/**
 * Rows are ordinary objects where they can be, since those are the quickest. They are views if an object
 * would lose something, such as the place of a column named "2024", or if so many objects would not fit.
 * @param {Frame} frame @returns {(index: number) => Row}
 */
function rowMaker(frame) {
  const objectBytes = 80, propertyBytes = 12;
  const rowBytes = frame.columns.reduce((sum, column) => sum + propertyBytes + (column.cellBytes ?? 0), objectBytes);
  const bytes = frame.length > fewRows ? frame.length * rowBytes : 0;
  const needsViews = bytes > roomForRows
    || frame.columns.some((column) => column.special)
    || frame.names.some((name) => name === "__proto__" || String(Number(name) >>> 0) === name);
  if (needsViews) return (index) => newView(frame, index);
  roomForRows -= bytes;
  return objectMaker(frame.names)(...frame.columns.map((column) => column.at));
}

/** @type {Map<string, {compiled: Function, beginnings: object[]}>} */
const objectMakers = new Map();

/**
 * Compiles an object literal for some names, which is quicker than adding them one by one.
 * @param {string[]} names @returns {Function} from a reader for each column to a maker of rows
 */
function objectMaker(names) {
  const literal = names.map((name, i) => `${quoted(name)}: read${i}(index)`).join(",");
  let maker = objectMakers.get(literal);
  if (!maker) {
    const compiled = new Function(...names.map((_, i) => `read${i}`), `return (index) => ({${literal}})`);
    // QuickJS builds the layout of a half-made row anew for each row, unless some object keeps it.
    const beginnings = names.slice(0, 64).map((_, i) => Object.fromEntries(names.slice(0, i).map((name) => [name, 0])));
    objectMakers.set(literal, (maker = { compiled, beginnings }));
  }
  return maker.compiled;
}
