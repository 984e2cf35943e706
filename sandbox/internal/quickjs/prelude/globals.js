// What scripts written for Node expect and QuickJS lacks, and clear errors for what
// the sandbox leaves out on purpose.

// A wide integer in an input must not make JSON.stringify throw.
addMethod(BigInt.prototype, "toJSON", function () { return String(this); });

/** @param {any} value @param {Map<object, object>} seen @returns {any} */
function clone(value, seen) {
  if (typeof value === "function" || typeof value === "symbol") throw new TypeError(`a ${typeof value} cannot be cloned`);
  if (typeof value !== "object" || value === null) return value;
  if (seen.has(value)) return seen.get(value);
  const keep = (/** @type {any} */ copy) => (seen.set(value, copy), copy);
  if (value instanceof Date) return keep(new Date(value.getTime()));
  if (value instanceof RegExp) return keep(new RegExp(value));
  if (value instanceof Error) return keep(new (globalThis[value.name] ?? Error)(value.message));
  if (value instanceof ArrayBuffer || ArrayBuffer.isView(value)) return keep(/** @type {any} */ (value).slice());
  const copy = keep(value instanceof Map ? new Map() : value instanceof Set ? new Set() : Array.isArray(value) ? [] : {});
  if (copy instanceof Map) value.forEach((v, k) => copy.set(clone(k, seen), clone(v, seen)));
  else if (copy instanceof Set) value.forEach((v) => copy.add(clone(v, seen)));
  else for (const key of Object.keys(value)) copy[key] = clone(value[key], seen);
  return copy;
}

// Timers fire in order, once all else is done, and take no time.
/** @type {Map<number, {due: number, run: () => void}>} */
const timers = new Map();
let elapsed = 0, lastTimer = 0;

/** @returns {boolean} whether there was one */
function runNextTimer() {
  if (timers.size === 0) return false;
  const [id, timer] = [...timers].reduce((a, b) => (b[1].due < a[1].due ? b : a));
  timers.delete(id);
  elapsed = timer.due;
  timer.run();
  return true;
}

Object.assign(globalThis, {
  structuredClone: (/** @type {any} */ value) => clone(value, new Map()),
  queueMicrotask: (/** @type {() => void} */ run) => void Promise.resolve().then(run),
  setTimeout(/** @type {Function} */ run, delay = 0, /** @type {any[]} */ ...args) {
    timers.set(++lastTimer, { due: elapsed + Math.max(Number(delay) || 1, 1), run: () => run(...args) });
    return lastTimer;
  },
  clearTimeout: (/** @type {number} */ id) => void timers.delete(id),
  performance: { now: () => elapsed },
  TextEncoder: class TextEncoder {
    encode(text = "") { return toUTF8(String(text)); }
  },
  TextDecoder: class TextDecoder {
    constructor(encoding = "utf-8") {
      if (!/^utf-?8$/i.test(encoding)) throw new RangeError("TextDecoder reads only UTF-8 here");
    }
    decode(/** @type {ArrayBuffer | Uint8Array} */ bytes) { return fromUTF8(new Uint8Array(bytes)); }
  },
  btoa: withTypeError(btoa, "btoa: the text has a character past U+00FF"),
  atob: withTypeError(atob, "atob: the text is not base64"),
});

/** @param {(text: string) => string} convert @param {string} message @returns {(text: string) => string} */
function withTypeError(convert, message) {
  return (text) => {
    try {
      return convert(text);
    } catch {
      throw new TypeError(message);
    }
  };
}

/** @param {string} reason @returns {() => never} */
const refuse = (reason) => function () { throw new Error(reason); };
const instead = "read data from inputs.NAME and send results with emit(sink, value)";

const noModules = `require and import are not available, as there are no modules or files; ${instead}`;

globalThis.require = refuse(noModules);
globalThis.fetch = refuse(`fetch is not available, as there is no network; ${instead}`);
