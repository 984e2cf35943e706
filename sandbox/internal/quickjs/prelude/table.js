// Writes a table as text. CSV and JSON differ only in how a cell reads, and in what lies around it.

/** Rows are written this many at a time, so that one call of join does most of the work. */
const rowsInBlock = 256;

/**
 * @typedef {object} TableFormat
 * @property {(cell: Cell) => string} textOf It must give a finite number's usual text.
 * @property {string[]} beforeCells one for each column
 * @property {string} afterRow
 * @property {string} betweenRows
 */

/** @param {Output} out @param {number} length @param {Column[]} columns @param {TableFormat} format */
function writeTable(out, length, columns, { textOf, beforeCells, afterRow, betweenRows }) {
  // Only the cells' places are filled in anew for each block.
  const oneRow = [...beforeCells.flatMap((before) => [before, ""]), afterRow + betweenRows], stride = oneRow.length;
  /** @type {unknown[]} */
  const block = [];
  for (let row = 0; row < Math.min(length, rowsInBlock); row++) block.push(...oneRow);
  const readers = columns.map((column) => textReader(column, textOf));

  for (let start = 0; start < length; start += rowsInBlock) {
    const end = Math.min(start + rowsInBlock, length);
    readers.forEach((read, i) => {
      for (let row = start, place = 2 * i + 1; row < end; row++, place += stride) block[place] = read(row);
    });
    if (end === length) {
      block.length = (end - start) * stride;
      block[block.length - 1] = afterRow;
    }
    out.addLarge(block.join(""));
  }
}

/** @param {Column} column @param {(cell: Cell) => string} textOf @returns {(row: number) => string | number} */
function textReader({ at, groups, small, picked }, textOf) {
  if (small) return at;
  if (picked) {
    const { column, rows } = picked, nullText = textOf(null);
    // A join repeats each row of a small table many times.
    const read = column.length * 2 < rows.length ? keptTexts(column, textOf) : textReader(column, textOf);
    return (row) => (rows[row] < 0 ? nullText : read(rows[row]));
  }
  if (!groups) return (row) => textOf(at(row));
  const { of, count } = groups, texts = new Array(count).fill(undefined);
  return (row) => texts[of[row]] ?? (texts[of[row]] = textOf(at(row)));
}

/** @param {Column} column @param {(cell: Cell) => string} textOf @returns {(row: number) => string} */
function keptTexts({ length, at }, textOf) {
  const texts = new Array(length).fill(undefined);
  return (row) => texts[row] ?? (texts[row] = textOf(at(row)));
}
