// aggregate is GROUP BY. As in SQL, every measure but a plain count skips NULLs.

/** @param {Iterable<Row>} rows @param {unknown} by @param {Record<string, unknown>} [measures] @returns {Row[]} */
function aggregate(rows, by, measures) {
  const source = new Source("aggregate", rows);
  const keys = namedKeys(by), names = keys.map(([name]) => name);
  const keyColumns = keys.map(([, key]) => source.key(key));
  const groups = keys.length === 0
    ? { of: new Int32Array(source.length), count: 1 }
    : keyColumns.map(groupColumn).reduce(groupByBoth);

  const first = firstRows(groups);
  const columns = keyColumns.map((column) => pickRows(column, first));
  for (const [name, measure] of Object.entries(measures ?? {})) {
    names.push(name);
    columns.push(computeMeasure(source, groups, measure));
  }
  return new Frame(groups.count, names, columns).array();
}

/** @param {unknown} by @returns {[string, unknown][]} */
function namedKeys(by) {
  if (isAbsent(by)) return [];
  if (typeof by === "object" && !Array.isArray(by)) return Object.entries(by);
  return listOf(by).map((key) => [typeof key === "string" ? key : "key", key]);
}

/** @param {Groups} groups @returns {Int32Array} */
function firstRows({ of, count }) {
  const first = new Int32Array(count);
  for (let group = 1; group < count; group++) first[group] = of.indexOf(group, first[group - 1]);
  return first;
}

/** @param {Source} source @param {Groups} groups @param {unknown} measure such as "sum(amount)" @returns {Column} */
function computeMeasure(source, groups, measure) {
  const [, word, argument = "", closed] = /^([^(]*)(?:\((.*?)(\))?)?$/s.exec(String(measure).trim()) ?? [];
  const name = word.toLowerCase();
  if (name === "count" && (argument === "" || argument === "*")) return columnOf(countRows(groups));

  const compute = measuresByName.get(name);
  if (!compute || !closed || typeof measure !== "string") {
    throw new TypeError('aggregate: a measure is a string: "count", or count, count_distinct, sum, avg, median, '
      + 'min or max of a column, such as "sum(amount)"');
  }
  const column = source.column(argument);
  const cells = compute(groups, cellsOf(column), column.small);
  return withoutPrototype({ ...columnOf(cells), special: column.special && (name === "min" || name === "max") });
}

/** @typedef {(groups: Groups, cells: ArrayLike<Cell>, small?: boolean) => ArrayLike<Cell>} Measure */

/** @type {Map<string, Measure>} */
const measuresByName = new Map(Object.entries({
  count: countCells,
  count_distinct: countDistinct,
  sum,
  avg: average,
  median,
  min: extreme(-1),
  max: extreme(1),
}));

/** @param {Groups} groups @returns {Int32Array} */
function countRows(groups) {
  if (Object.hasOwn(groups, "sizes")) return groups.sizes;
  const { of, count } = groups, sizes = new Int32Array(count), length = of.length;
  for (let row = 0; row < length; row++) sizes[of[row]]++;
  return (groups.sizes = sizes);
}

/** @type {Measure} */
function countCells({ of, count }, cells) {
  const counts = new Int32Array(count), length = of.length;
  for (let row = 0; row < length; row++) {
    if ((cells[row] ?? null) !== null) counts[of[row]]++;
  }
  return counts;
}

/** @type {Measure} */
function countDistinct(groups, cells) {
  const counts = new Int32Array(groups.count);
  for (const row of firstRows(groupByBoth(groups, groupCells(cells)))) {
    if (!isAbsent(cells[row])) counts[groups.of[row]]++;
  }
  return counts;
}

/** @param {number} sign 1 for the greatest, -1 for the least @returns {Measure} */
function extreme(sign) {
  return ({ of, count }, cells) => {
    const best = new Array(count).fill(null), length = of.length;
    const keys = plainSortKeys(cells), bestRows = new Int32Array(count);
    for (let row = 0; row < length; row++) {
      const cell = cells[row] ?? null, group = of[row];
      if (cell === null) continue;
      const isBetter = best[group] === null
        || (keys ? comparePlain(keys[row], keys[bestRows[group]]) : compareCells(cell, best[group])) * sign > 0;
      if (isBetter) {
        best[group] = cell;
        bestRows[group] = row;
      }
    }
    return best;
  };
}

/** @param {Cell} cell @returns {number} */
function numberToAdd(cell) {
  if (kindOf(cell) <= Kind.wide) return nearestNumber(cell);
  throw new TypeError("aggregate: sum, avg and median need numbers; convert the column first, or cast it in SQL");
}

/**
 * Adds in row order, as reduce would.
 * @param {Groups} groups @param {ArrayLike<Cell>} cells @param {boolean} [small]
 * @returns {{totals: Float64Array, counts: Int32Array, mayBeRounded: boolean}}
 */
function addUp(groups, cells, small) {
  const { of, count } = groups, totals = new Float64Array(count), length = of.length;
  if (small) {
    for (let row = 0; row < length; row++) totals[of[row]] += cells[row];
    return { totals, counts: countRows(groups), mayBeRounded: false };
  }

  const counts = new Int32Array(count), most = maxSafe, least = -maxSafe;
  let mayBeRounded = false;
  for (let row = 0; row < length; row++) {
    let cell = cells[row];
    if (typeof cell !== "number") {
      if (isAbsent(cell)) continue;
      mayBeRounded ||= kindOf(cell) === Kind.wide;
      cell = numberToAdd(cell);
    }
    const group = of[row], total = (totals[group] += cell);
    if (total >= most || total <= least) mayBeRounded = true;
    counts[group]++;
  }
  return { totals, counts, mayBeRounded };
}

/** A sum of integers stays exact: past 2^53 it becomes a bigint. @type {Measure} */
function sum(groups, cells, small) {
  const { totals, counts, mayBeRounded } = addUp(groups, cells, small);
  /** @type {Cell[]} */
  const sums = Array.from(totals, (total, group) => (counts[group] ? total : null));
  if (!mayBeRounded) return sums;

  listByGroup(groups, cells).forEach((list, group) => {
    const isInteger = (/** @type {Cell} */ cell) =>
      typeof cell === "number" ? Number.isInteger(cell) && Math.abs(cell) <= maxSafe : !(cell instanceof WideDecimal);
    if (list.length > 0 && list.every(isInteger)) {
      sums[group] = narrowed(list.reduce((total, cell) => total + BigInt(cell), 0n));
    } else if (list.some((cell) => kindOf(cell) === Kind.wide)) {
      throw new TypeError(
        "aggregate: this sum has too many digits for a number; compute it in SQL, or cast the column to DOUBLE");
    }
  });
  return sums;
}

/** @type {Measure} */
function average(groups, cells, small) {
  const { totals, counts } = addUp(groups, cells, small);
  return Array.from(totals, (total, group) => (counts[group] ? total / counts[group] : null));
}

/** @type {Measure} */
function median(groups, cells) {
  return listByGroup(groups, cells).map((list) => {
    const numbers = Float64Array.from(list, (cell) => (typeof cell === "number" ? cell : numberToAdd(cell))).sort();
    const count = numbers.length;
    return count ? (numbers[(count - 1) >> 1] + numbers[count >> 1]) / 2 : null;
  });
}

/** @param {Groups} groups @param {ArrayLike<Cell>} cells @returns {Cell[][]} each group's cells, without the NULLs */
function listByGroup({ of, count }, cells) {
  const lists = Array.from({ length: count }, () => /** @type {Cell[]} */ ([])), length = of.length;
  for (let row = 0; row < length; row++) {
    const cell = cells[row] ?? null;
    if (cell !== null) lists[of[row]].push(cell);
  }
  return lists;
}
