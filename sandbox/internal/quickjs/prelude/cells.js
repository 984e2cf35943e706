// A table for a .xlsx or .parquet name goes to the host as cells, and the host writes the file.
// Package format, under sinks, describes the layout.

/** @param {unknown} rows @param {unknown} chosen the columns, if not all @returns {Output} */
function asCells(rows, chosen) {
  const source = new Source("emit to a .xlsx or .parquet name", rows);
  const { names, columns, length } = source.holdsObjects() ? tableOfObjects(source, chosen) : tableOfArrays(source, chosen);
  const inputColumns = request.inputs.flatMap((input) => input.columns);
  const types = new Map(inputColumns.map((column) => [column.name, column.type]));

  const out = new Output();
  out.add(`postern cells 1\n${JSON.stringify(names.map((name) => ({ name, type: types.get(name) })))}\n`);
  const beforeCells = names.map((_, i) => (i > 0 ? "\n" : ""));
  if (names.length > 0) writeTable(out, length, columns, { textOf: cellLine, beforeCells, afterRow: "\n", betweenRows: "" });
  return out;
}

/** @typedef {{names: string[], columns: Column[], length: number}} NamedColumns */

/** @param {Source} source @param {unknown} chosen @returns {NamedColumns} */
function tableOfObjects(source, chosen) {
  const names = chosen === undefined ? source.names() : listOf(chosen).map(String);
  return { names, columns: names.map((name) => source.column(name)), length: source.length };
}

/** The first array is the header, unless columns are named. @type {(source: Source, chosen: unknown) => NamedColumns} */
function tableOfArrays(source, chosen) {
  const arrays = source.rows().map(listOf), header = chosen === undefined ? arrays.shift() : listOf(chosen);
  const width = arrays.reduce((most, array) => Math.max(most, array.length), header.length);
  const names = Array.from({ length: width }, (_, i) => String(header[i] ?? ""));
  return { names, columns: names.map((_, i) => columnOf(arrays.map((array) => array[i]))), length: arrays.length };
}

/** @param {Cell} cell @returns {string} */
function cellLine(cell) {
  if (typeof cell === "number" || typeof cell === "bigint") return "" + cell;
  return simpleJSON(cell) ?? (cellAsJSON(cell) || "null");
}
