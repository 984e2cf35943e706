// A cell is one value of a column. It is what a script would see, but for the two classes below.

/** @typedef {any} Cell */

/** A decimal with more digits than a number holds. A script sees a string, and the helpers see a number. */
class WideDecimal {
  /** @param {string} text @param {number} nearest */
  constructor(text, nearest) {
    this.text = text;
    this.nearest = nearest;
  }
}

/** A list, struct or map that no script has looked at yet. */
class Nested {
  /** @param {string} json */
  constructor(json) {
    this.json = json;
  }
}

const parseJSON = JSON.parse;

/** @param {Cell} cell @returns {unknown} */
function valueOfCell(cell) {
  if (typeof cell !== "object") return cell;
  if (cell instanceof WideDecimal) return cell.text;
  return cell instanceof Nested ? parseJSON(cell.json) : cell;
}

/** A number holds every integer up to this size. */
const maxSafe = 2 ** 53;

/** @param {bigint} n @returns {number | bigint} a number, if one can hold it */
const narrowed = (n) => (-maxSafe <= n && n <= maxSafe ? Number(n) : n);

/** Cells of different kinds sort in this order. A wide cell is a number that a double cannot hold. */
const Kind = { boolean: 0, number: 1, wide: 2, date: 3, text: 4, nested: 5, other: 6, null: 7 };

/** @param {Cell} cell @returns {number} */
function kindOf(cell) {
  switch (typeof cell) {
    case "number": return Kind.number;
    case "string": return Kind.text;
    case "boolean": return Kind.boolean;
    case "bigint": return typeof narrowed(cell) === "number" ? Kind.number : Kind.wide;
  }
  if (isAbsent(cell)) return Kind.null;
  if (cell instanceof WideDecimal) return Kind.wide;
  if (cell instanceof Nested) return Kind.nested;
  return cell instanceof Date && !Number.isNaN(cell.getTime()) ? Kind.date : Kind.other;
}

/** @param {Cell} cell a boolean, a number of any width or a date @returns {number} */
const nearestNumber = (cell) => (cell instanceof WideDecimal ? cell.nearest : Number(cell));

/** @param {bigint | WideDecimal} cell @returns {string} */
const digitsOf = (cell) => (cell instanceof WideDecimal ? cell.text : String(cell));

/**
 * Returns text that "<" sorts by code point, as SQL does. JavaScript goes by UTF-16 units,
 * which puts an emoji before a full-width letter.
 * @param {string} text @returns {string}
 */
function inCodePointOrder(text) {
  return text.replace(/[\ud800-\uffff]/g, (unit) => {
    const code = unit.charCodeAt(0);
    return String.fromCharCode(code < 0xe000 ? code + 0x2000 : code - 0x800);
  });
}

/** @template T @param {T} a @param {T} b @returns {number} */
const comparePlain = (a, b) => (a < b ? -1 : a > b ? 1 : 0);

/** Orders two cells that are not NULL as SQL does, with NaN after the numbers. @type {(a: Cell, b: Cell) => number} */
function compareCells(a, b) {
  if (typeof a === "number" && typeof b === "number") {
    return comparePlain(a, b) || Number(Number.isNaN(a)) - Number(Number.isNaN(b));
  }
  if (typeof a === "string" && typeof b === "string") return comparePlain(inCodePointOrder(a), inCodePointOrder(b));

  const kindA = kindOf(a), kindB = kindOf(b);
  const bothNumbers = [kindA, kindB].every((kind) => kind === Kind.number || kind === Kind.wide);
  if (kindA !== kindB && !bothNumbers) return kindA - kindB;
  if (kindA >= Kind.nested) return 0;
  const roughly = compareCells(nearestNumber(a), nearestNumber(b));
  if (roughly !== 0) return roughly;
  if (kindA === Kind.wide && kindB === Kind.wide) return compareDigits(digitsOf(a), digitsOf(b));
  // A wide number counts as farther from zero than the double that it rounds to.
  return (kindA - kindB) * Math.sign(nearestNumber(a));
}

/** @param {string} a @param {string} b @returns {number} */
function compareDigits(a, b) {
  const scale = Math.max(a.length, b.length);
  const [unitsA, unitsB] = [a, b].map((digits) => {
    const [whole, fraction = ""] = digits.split(".");
    return BigInt(whole + fraction.padEnd(scale, "0"));
  });
  return comparePlain(unitsA, unitsB);
}
