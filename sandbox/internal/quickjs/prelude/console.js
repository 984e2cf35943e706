// console, in Node's notation but on one line and with nothing left out.

/** @param {string} s @returns {string} */
function quote(s) {
  const mark = ["'", '"', "`"].find((q) => !s.includes(q)) ?? "'";
  const body = JSON.stringify(s).slice(1, -1).replaceAll('\\"', '"');
  return mark + body.replaceAll(mark, "\\" + mark) + mark;
}

/** @param {any} value @param {object[]} parents @returns {string} */
function inspect(value, parents = []) {
  switch (typeof value) {
    case "string": return quote(value);
    case "bigint": return value + "n";
    case "function": return value.name ? `[Function: ${value.name}]` : "[Function (anonymous)]";
    case "object": break;
    default: return Object.is(value, -0) ? "-0" : String(value);
  }
  if (value === null) return "null";
  if (parents.includes(value)) return "[Circular]";
  if (value instanceof Date) return value.toJSON() ?? "Invalid Date";
  if (value instanceof RegExp || value instanceof Error) return String(value);

  const path = [...parents, value];
  const show = (/** @type {any} */ v) => inspect(v, path);
  const wrap = (/** @type {string} */ open, /** @type {string[]} */ items, close = "}") =>
    items.length ? `${open} ${items.join(", ")} ${close}` : open + close;
  if (Array.isArray(value)) return wrap("[", Array.from(value, show), "]");
  if (value instanceof Set) return wrap(`Set(${value.size}) {`, Array.from(value, show));
  if (value instanceof Map) return wrap(`Map(${value.size}) {`, Array.from(value, ([k, v]) => `${show(k)} => ${show(v)}`));

  const name = value[Symbol.toStringTag] ?? Object.getPrototypeOf(value)?.constructor?.name ?? "Object";
  if (ArrayBuffer.isView(value)) {
    const items = /** @type {Uint8Array} */ (value);
    return wrap(`${name}(${items.length}) [`, Array.from(items, show), "]");
  }
  if (value instanceof Promise) return "Promise { <await it> }";
  if (typeof value.next === "function" && value[Symbol.iterator]) return `${name} { <spread it into an array> }`;
  const fields = Object.keys(value).map((k) => `${/^[A-Za-z_]\w*$/.test(k) ? k : quote(k)}: ${show(value[k])}`);
  return wrap(name === "Object" ? "{" : name + " {", fields);
}

/** @param {any} value @returns {string} */
const plain = (value) => (typeof value === "string" ? value : inspect(value));

/** @type {Record<string, (value: any) => string>} */
const directives = {
  s: plain,
  d: (v) => inspect(typeof v === "bigint" ? v : Number(v)),
  i: (v) => inspect(typeof v === "bigint" ? v : parseInt(v)),
  f: (v) => inspect(parseFloat(v)),
  j: (v) => JSON.stringify(v),
  o: inspect,
  O: inspect,
  c: () => "",
};

/** @param {...any} args */
function log(...args) {
  if (args.length > 1 && typeof args[0] === "string" && args[0].includes("%")) {
    const text = args.shift().replace(/%([sdifjoOc%])/g, (all, letter) =>
      letter === "%" ? "%" : args.length ? directives[letter](args.shift()) : all);
    args.unshift(text);
  }
  logLine(args.map(plain).join(" "));
}

const nothing = () => {};

globalThis.console = {
  log, info: log, warn: log, error: log, debug: log, group: log,
  groupEnd: nothing, time: nothing, timeEnd: nothing,
  dir: (/** @type {any} */ value) => log(inspect(value)),
  assert: (/** @type {any} */ ok, /** @type {any[]} */ ...args) => { if (!ok) log("Assertion failed:", ...args); },
  // CSV says what a drawn table says, in fewer tokens.
  table(/** @type {any} */ rows, /** @type {string[] | undefined} */ columns) {
    log(Array.isArray(rows) ? toCSV(rows, { columns }).trimEnd() : rows);
  },
};
