// Reads the request that request.go and columns.go write.

/**
 * @typedef {{count: number, bounds: number}} TextsHeader
 * @typedef {{nulls?: number, numbers: number, codes?: number, texts: TextsHeader}} ColumnPlaces
 * @typedef {ColumnPlaces & {name: string, type: string, kind: string, small?: boolean}} ColumnHeader
 * @typedef {{name: string, rows: number, columns: ColumnHeader[]}} InputHeader
 * @typedef {{seed: number[], memoryBytes: number, sinks: string[], inputs: InputHeader[]}} RequestHeader
 */

/** @type {RequestHeader} */
let request = { seed: [], memoryBytes: 0, sinks: [], inputs: [] };

/** @param {ArrayBuffer} buffer @returns {Record<string, Row[]>} */
function readRequest(buffer) {
  const headerPlace = new Int32Array(buffer, 0, 2)[1];
  request = parseJSON(decode(new Uint8Array(buffer), headerPlace, buffer.byteLength | 0));
  // The rest is for what the script itself makes.
  roomForRows = 0.6 * (request.memoryBytes - buffer.byteLength);

  const inputs = Object.create(missingInputLookout);
  for (const { name, rows, columns } of request.inputs) {
    const frame = new Frame(rows, columns.map((c) => c.name), columns.map((c) => readColumn(buffer, rows, c)));
    Object.defineProperty(inputs, name, { value: frame.array(), writable: true, enumerable: true, configurable: true });
  }
  return inputs;
}

/** @param {ArrayBuffer} buffer @param {number} length @param {ColumnHeader} header @returns {Column} */
function readColumn(buffer, length, header) {
  const column = withoutPrototype({ ...readValues(buffer, length, header), fromInput: true });
  if (!header.nulls) return column;
  const nulls = new Uint8Array(buffer, header.nulls, length), { at } = column;
  return withoutPrototype({ ...column, at: (row) => (nulls[row] ? null : at(row)), cells: undefined, small: false });
}

/** @param {ArrayBuffer} buffer @param {number} length @param {ColumnHeader} header @returns {Column} */
function readValues(buffer, length, header) {
  if (header.kind === "integer") {
    const integers = new BigInt64Array(buffer, header.numbers, length);
    return { length, at: (row) => narrowed(integers[row]), cellBytes: 24 };
  }
  if (header.kind === "text") return readText(buffer, length, header);
  if (header.kind === "json") {
    const { at } = readTexts(buffer, header.texts);
    return { length, at: (row) => new Nested(at(row)), special: true };
  }

  const numbers = new Float64Array(buffer, header.numbers, length);
  if (header.kind === "number") return { ...columnOf(numbers), small: header.small };
  if (header.kind === "boolean") return { length, at: (row) => numbers[row] !== 0 };
  const wide = readTexts(buffer, header.texts);
  const at = (/** @type {number} */ row) => {
    const digits = wide.at(row);
    if (digits === "") return numbers[row];
    return digits.includes(".") ? new WideDecimal(digits, numbers[row]) : BigInt(digits);
  };
  return { length, at, special: true };
}

/** @param {ArrayBuffer} buffer @param {number} length @param {ColumnHeader} header @returns {Column} */
function readText(buffer, length, header) {
  const texts = readTexts(buffer, header.texts);
  if (!header.codes) return texts;
  const codes = new Int32Array(buffer, header.codes, length);
  const known = new Array(texts.length).fill(undefined);
  const at = (/** @type {number} */ row) => known[codes[row]] ?? (known[codes[row]] = texts.at(codes[row]));
  return { length, at, groups: { of: codes, count: texts.length } };
}

/** @param {ArrayBuffer} buffer @param {TextsHeader} header @returns {Column} */
function readTexts(buffer, { count, bounds: place }) {
  const stringBytes = 32;
  const bytes = new Uint8Array(buffer), bounds = new Int32Array(buffer, place, count + 1);
  return {
    length: count,
    at: (row) => decode(bytes, bounds[row], bounds[row + 1]),
    cellBytes: stringBytes + (bounds[count] - bounds[0]) / Math.max(count, 1),
  };
}

/** The last name that the script looked for among the inputs in vain, so that the error which follows can tell. */
let missingInput = "";

const missingInputLookout = new Proxy({}, withoutPrototype({
  get(target, key, receiver) {
    if (typeof key === "string" && key !== "toJSON" && key !== "then" && !(key in target)) missingInput = key;
    return Reflect.get(target, key, receiver);
  },
}));
