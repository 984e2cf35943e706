// The JSON that emit writes. It keeps what JSON.stringify would lose: Maps, Sets, bigints, NaN and the infinities.

/** This is deeper than data goes, so a value that reaches it holds itself. */
const maxNesting = 500;

/** @param {unknown} value @returns {Output | undefined} nothing if the value has no JSON */
function asJSON(value) {
  const form = jsonForm(value), out = new Output();
  if (form === undefined) return undefined;
  writeJSON(out, form, 0);
  return out;
}

/** @param {Cell} cell @returns {string} */
const cellAsJSON = (cell) => (cell instanceof Nested ? cell.json : asJSON(cell)?.text() ?? "");

const classOf = Object.prototype.toString;

/** @param {any} value @returns {any} what stands for the value in JSON, or undefined if nothing does */
function jsonForm(value) {
  if (!isObject(value)) return typeof value === "symbol" ? undefined : value;
  if ("toJSON" in value && typeof value.toJSON === "function") return value.toJSON();
  if (typeof value === "function") return undefined;
  const className = classOf.call(value);
  return className === "[object Object]" || className === "[object Array]" ? value : plainData(value);
}

/** @param {any} value an object that is neither plain nor an array @returns {unknown} */
function plainData(value) {
  if (value instanceof Promise) throw new TypeError("the value holds a promise; await it first");
  if (value instanceof Error || value instanceof RegExp) return String(value);
  if (value instanceof Map) {
    const hasObjectKeys = [...value.keys()].some((key) => typeof key === "object" && key !== null);
    return hasObjectKeys ? [...value] : Object.fromEntries(value);
  }
  const bare = value.valueOf?.() ?? value;
  return typeof bare === "object" && bare[Symbol.iterator] ? [...bare] : bare;
}

/** @param {Cell} value @returns {string | undefined} nothing if it is an array or an object */
function simpleJSON(value) {
  switch (typeof value) {
    case "number": return Number.isFinite(value) ? "" + value : `"${value}"`;
    case "string": return quoted(value.toWellFormed());
    case "boolean": return "" + value;
    case "bigint": return kindOf(value) === Kind.wide ? `"${value}"` : "" + value;
  }
  if (!isObject(value)) return "null";
  if (value instanceof WideDecimal) return `"${value.text}"`;
  return value instanceof Nested ? value.json : undefined;
}

/** @param {Output} out @param {any} value as jsonForm gave it @param {number} depth */
function writeJSON(out, value, depth) {
  const simple = simpleJSON(value);
  if (simple !== undefined) return out.add(simple);
  if (depth > maxNesting) throw new TypeError("the value holds itself, or nests too deeply for JSON");
  if (Array.isArray(value)) return writeArray(out, value, depth);

  const view = viewOf(value);
  if (view && !view.own) return writeMembers(out, view.frame.names, (i) => view.frame.columns[i].at(view.index), depth);
  const keys = Object.keys(value);
  writeMembers(out, keys, (i) => value[keys[i]], depth);
}

/** @param {Output} out @param {any[]} array @param {number} depth */
function writeArray(out, array, depth) {
  const frame = frames.get(array), length = array.length;
  out.add("[");
  if (frame?.columns.length && frame.columns.every((column) => column.fromInput) && frame.isUnchanged()) {
    const beforeCells = frame.names.map((name, i) => `${i > 0 ? "," : "{"}${simpleJSON(name)}:`);
    const textOf = /** @type {(cell: Cell) => string} */ (simpleJSON);
    writeTable(out, length, frame.columns, { textOf, beforeCells, afterRow: "}", betweenRows: "," });
  } else {
    for (let i = 0; i < length; i++) {
      if (i > 0) out.add(",");
      writeJSON(out, jsonForm(array[i]), depth + 1);
    }
  }
  out.add("]");
}

/** Rows repeat their keys, so the text of the last key at each place is kept. @type {string[]} */
const lastKeys = [], lastKeyTexts = /** @type {string[]} */ ([]);

/** @param {Output} out @param {string[]} keys @param {(i: number) => Cell} read @param {number} depth */
function writeMembers(out, keys, read, depth) {
  let text = "{", isFirst = true;
  for (let i = 0; i < keys.length; i++) {
    let value = read(i);
    if (typeof value !== "number" && typeof value !== "string") value = jsonForm(value);
    if (value === undefined) continue;
    if (lastKeys[i] !== keys[i]) {
      lastKeys[i] = keys[i];
      lastKeyTexts[i] = simpleJSON(keys[i]) + ":";
    }
    if (!isFirst) text += ",";
    isFirst = false;
    text += lastKeyTexts[i];

    const simple = simpleJSON(value);
    if (simple === undefined) {
      out.add(text);
      text = "";
      writeJSON(out, value, depth + 1);
    } else {
      text += simple;
    }
  }
  out.add(text + "}");
}
