// The CSV that emit writes. It follows the rules of table.Table.WriteCSV, and a test holds the two equal.

/** @param {Iterable<unknown>} rows @param {unknown} [options] @returns {string} */
function toCSV(rows, options) {
  return asCSV("toCSV", rows, readOptions("toCSV", options, "columns").columns).text();
}

/**
 * Writes row objects under a header, and arrays and plain values as they are.
 * @param {string} helper @param {unknown} rows @param {unknown} chosen the columns, if not all @returns {Output}
 */
function asCSV(helper, rows, chosen) {
  const source = new Source(helper, rows), out = new Output();
  const holdsObjects = source.holdsObjects();
  const names = chosen !== undefined ? listOf(chosen).map(String) : holdsObjects ? source.names() : [];
  const addLine = (/** @type {Cell[]} */ cells) => out.add(cells.map(csvField).join(",") + "\n");
  if (names.length > 0) addLine(names);
  if (!holdsObjects) {
    for (const row of source.rows()) addLine(listOf(row));
    return out;
  }

  const beforeCells = names.map((_, i) => (i > 0 ? "," : ""));
  const columns = names.map((name) => source.column(name));
  writeTable(out, source.length, columns, { textOf: csvField, beforeCells, afterRow: "\n", betweenRows: "" });
  return out;
}

/** @param {Cell} cell @returns {string} */
function csvField(cell) {
  if (typeof cell === "number") return "" + cell;
  if (typeof cell === "string") return csvText(cell);
  switch (kindOf(cell)) {
    case Kind.null: return "";
    case Kind.wide: return digitsOf(cell);
    case Kind.date: return csvText(cell.toISOString());
    case Kind.nested: case Kind.other: return csvText(cellAsJSON(cell));
    default: return String(cell);
  }
}

/** Most text has none of these, and a regular expression is quickest when it must match from the start. */
const plainText = /[^ +\-=@\t\n\r",;][^\t\n\r",;]*$/y;

/** @param {string} text @returns {string} */
function csvText(text) {
  plainText.lastIndex = 0;
  if (plainText.test(text)) return text;
  if (looksLikeFormula(text)) text = "'" + text;
  return text === "" || /[\t\n\r",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** A signed number is the one thing that a spreadsheet does not run. @param {string} text @returns {boolean} */
function looksLikeFormula(text) {
  return /^[ \n]*[=@\t\r+-]/.test(text) && !/^[ \n]*[+-](?:\d+(?:\.\d*)?|\.\d+)$/.test(text);
}
