// Columns, and the groups of equal cells in them.

/**
 * Groups give rows with equal cells the same number. The numbers count from 0, in order of first appearance.
 * @typedef {{of: Int32Array, count: number, sizes?: Int32Array}} Groups
 */

/**
 * @typedef {object} Column
 * @property {number} length
 * @property {(row: number) => Cell} at
 * @property {ArrayLike<Cell>} [cells] All of them, if they are at hand.
 * @property {Groups} [groups] The same.
 * @property {{column: Column, rows: ArrayLike<number>}} [picked] Where the cells come from, if from another column.
 * @property {boolean} [fromInput] No cell is undefined, or an object of the script's.
 * @property {boolean} [small] Every cell is a finite number, and no sum of them reaches 2^53.
 * @property {boolean} [special] It may hold a WideDecimal or a Nested.
 * @property {number} [cellBytes] About how much memory a cell takes outside its row.
 */

/** @param {ArrayLike<Cell>} cells @returns {Column} */
const columnOf = (cells) => withoutPrototype({ length: cells.length, at: (row) => cells[row], cells });

/** @param {Column} column @returns {ArrayLike<Cell>} */
function cellsOf(column) {
  if (column.cells) return column.cells;
  const { length, at } = column, cells = [];
  for (let row = 0; row < length; row++) cells[row] = at(row);
  return cells;
}

/** @param {Column} column @param {ArrayLike<number>} rows where -1 stands for NULL @returns {Column} */
function pickRows(column, rows) {
  const { at, fromInput, special, cellBytes } = column;
  const pick = (/** @type {number} */ row) => (rows[row] < 0 ? null : at(rows[row]));
  return withoutPrototype({ length: rows.length, at: pick, picked: { column, rows }, fromInput, special, cellBytes });
}

/** @param {ArrayLike<Cell>} cells @returns {Groups & {find: (cell: string | number) => number}} */
function groupCells(cells) {
  const length = cells.length, of = new Int32Array(length);
  const plain = new Map(), others = new Map();
  for (let row = 0; row < length; row++) {
    let key = cells[row], known = plain;
    if (typeof key !== "string" && typeof key !== "number") {
      const kind = kindOf(key);
      known = kind === Kind.number ? plain : others;
      key = groupKey(key, kind);
    }
    let group = known.get(key);
    if (group === undefined) {
      group = plain.size + others.size;
      known.set(key, group);
    }
    of[row] = group;
  }
  return { of, count: plain.size + others.size, find: (cell) => plain.get(cell) };
}

/** @param {Cell} cell @param {number} kind @returns {unknown} something that a Map finds equal for equal cells */
function groupKey(cell, kind) {
  switch (kind) {
    case Kind.null: return null;
    case Kind.boolean: return cell;
    case Kind.number: case Kind.date: return Number(cell);
    case Kind.wide: return "wide " + digitsOf(cell);
    default: return "json " + cellAsJSON(cell);
  }
}

/** @param {Column} column @returns {Groups} */
const groupColumn = (column) => column.groups ?? groupCells(cellsOf(column));

/** @param {Groups} a @param {Groups} b @returns {Groups} the rows that are together in both */
function groupByBoth(a, b) {
  const pairs = new Float64Array(a.of.length);
  for (let row = 0; row < pairs.length; row++) pairs[row] = a.of[row] * b.count + b.of[row];
  return groupCells(pairs);
}
