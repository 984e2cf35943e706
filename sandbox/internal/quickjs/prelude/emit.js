// A script's ways out: emit, its log, and the value that it returns.

const modelSink = "llm";
const noBytes = new Uint8Array(0);

/** This holds what emit has returned, so that "return emit(…)" emits once. */
const receipts = new WeakSet();

/** @param {unknown} sink @param {unknown} value @param {unknown} [options] @returns {{sink: string, bytes: number}} */
function emit(sink, value, options) {
  if (typeof sink !== "string" || arguments.length < 2) {
    throw new TypeError(`emit takes a sink's name and then a value; this run's sinks are: ${request.sinks.join(", ")}`);
  }
  if (!request.sinks.includes(sink)) {
    throw new TypeError(`emit: this run has no sink ${quoted(sink)}, only: ${request.sinks.join(", ")}. `
      + 'Sinks are named in the request, under "to"');
  }
  const given = readOptions("emit", typeof options === "string" ? { name: options } : options, "name", "columns");
  const name = String(given.name ?? "");
  const body = bodyOf(value, name, given.columns, sink !== modelSink && /\.(xlsx|parquet)$/i.test(name));
  send(toUTF8(sink), toUTF8(name), body);

  const receipt = { sink, bytes: body.length };
  receipts.add(receipt);
  return receipt;
}

/**
 * @param {unknown} value @param {string} name @param {unknown} [columns]
 * @param {boolean} [isTableFile] whether the name calls for a workbook or a Parquet file
 * @returns {Uint8Array}
 */
function bodyOf(value, name, columns, isTableFile) {
  if (typeof value === "string" && !isTableFile) return toUTF8(value);
  if (value instanceof Uint8Array) return value;
  if (value instanceof Uint8ClampedArray) return new Uint8Array(value);
  if (isTableFile) return asCells(value, columns).bytes();
  if (name.toLowerCase().endsWith(".csv")) return asCSV("emit to a .csv name", value, columns).bytes();
  if (columns !== undefined) throw new TypeError("emit: columns applies only to a .csv name");
  const json = asJSON(value);
  if (!json) throw new TypeError("emit: the value is undefined or a function, so there is nothing to send");
  return json.bytes();
}

/** Sends what a script returned to the model, if the run is open. @param {any} result */
function emitResult(result) {
  if (result === undefined || receipts.has(result) || !request.sinks.includes(modelSink)) return;
  send(toUTF8(modelSink), noBytes, bodyOf(result, ""));
}

/** The sink with no name is the log. @param {string} line */
function logLine(line) {
  send(noBytes, noBytes, toUTF8(line));
}
