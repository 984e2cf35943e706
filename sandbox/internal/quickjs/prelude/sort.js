// sortBy returns the same rows in a new array. It is stable, and puts NULLs last in either direction.

/** @param {Iterable<Row>} rows @param {...unknown} keys @returns {Row[]} */
function sortBy(rows, ...keys) {
  const source = new Source("sortBy", rows);
  const sortKeys = keys.flatMap(listOf).map((key) => {
    const descending = typeof key === "string" && key.startsWith("-") && !source.hasColumn(key);
    return { cells: cellsOf(source.key(descending ? key.slice(1) : key)), sign: descending ? -1 : 1 };
  });
  if (sortKeys.length === 0) throw new TypeError('sortBy needs a key, such as sortBy(rows, "-amount", "name")');

  // Each sort keeps the order of rows that it finds equal, so the first key goes last.
  let order = [...new Int32Array(source.length).keys()];
  for (const { cells, sign } of sortKeys.reverse()) order = sortRows(order, cells, sign);
  const all = source.rows();
  return order.map((row) => all[row]);
}

/** @param {number[]} order @param {ArrayLike<Cell>} cells @param {number} sign @returns {number[]} */
function sortRows(order, cells, sign) {
  /** @type {number[]} */
  const present = [], nulls = /** @type {number[]} */ ([]);
  for (const row of order) ((cells[row] ?? null) === null ? nulls : present).push(row);
  const keys = plainSortKeys(cells);
  const sorted = keys
    ? sortByPlainKeys(present, keys, sign)
    : sortStably(present, (a, b) => sign * compareCells(cells[a], cells[b]));
  return sorted.concat(nulls);
}

/**
 * Sorts the distinct keys, for which QuickJS needs no comparison in JavaScript, and then counts the rows into place.
 * @param {number[]} rows @param {ArrayLike<any>} keys @param {number} sign @returns {number[]}
 */
function sortByPlainKeys(rows, keys, sign) {
  const length = rows.length, rowKeys = rows.map((row) => keys[row]);
  const groups = groupCells(rowKeys), sizes = countRows(groups), { of } = groups;
  const distinct = Array.from(firstRows(groups), (i) => rowKeys[i]);
  const inOrder = typeof distinct[0] === "number" ? new Float64Array(distinct).sort() : distinct.sort();
  if (sign < 0) inOrder.reverse();

  const places = new Int32Array(groups.count);
  let place = 0;
  for (const key of inOrder) {
    const group = groups.find(key);
    places[group] = place;
    place += sizes[group];
  }
  const sorted = rows.slice();
  for (let i = 0; i < length; i++) sorted[places[of[i]]++] = rows[i];
  return sorted;
}

/**
 * Most columns hold only numbers or only text, beside NULLs. For those it returns keys that "<" puts in
 * the order of compareCells, which is several times quicker.
 * @param {ArrayLike<Cell>} cells @returns {ArrayLike<any> | undefined}
 */
function plainSortKeys(cells) {
  const length = cells.length;
  let numbers = 0, texts = 0;
  for (let row = 0; row < length; row++) {
    const cell = cells[row];
    if (typeof cell === "string") texts++;
    else if (typeof cell === "number" && cell === cell) numbers++; // only NaN differs from itself
    else if (!isAbsent(cell)) return undefined;
  }
  if (texts === 0) return cells;
  if (numbers > 0) return undefined;
  // The two orders differ only where a character past U+FFFF meets one from U+E000 on.
  const differs = /[\ue000-\uffff]/.test(Array.prototype.join.call(cells, ""));
  return differs ? Array.from(cells, (cell) => cell && inCodePointOrder(cell)) : cells;
}
