// How the helpers read what a script gives them.

/** @param {unknown} value @returns {value is object} */
const isObject = (value) => (typeof value === "object" && value !== null) || typeof value === "function";

/** @param {unknown} value @returns {value is null | undefined} */
const isAbsent = (value) => value === null || value === undefined;

/** @param {unknown} value one value, or an array of them @returns {any[]} */
const listOf = (value) => (Array.isArray(value) ? Array.from(value) : [value]);

/** @type {(text: string) => string} */
const quoted = JSON.stringify;

/**
 * Reads an object of options. A misspelt key is an error, since it would otherwise do nothing unnoticed.
 * @param {string} helper @param {unknown} given @param {...string} known @returns {Record<string, any>}
 */
function readOptions(helper, given, ...known) {
  const options = Object.create(null);
  if (isAbsent(given)) return options;
  if (!isObject(given)) throw new TypeError(`${helper}: options must be an object, such as { ${known[0]}: … }`);
  for (const [key, value] of Object.entries(given)) {
    if (!known.includes(key)) {
      throw new TypeError(`${helper}: there is no option ${quoted(key)}; the options are ${known.join(", ")}`);
    }
    options[key] = value ?? undefined;
  }
  return options;
}

/**
 * Adds a method as the built-in ones are added, so that for…in does not see it.
 * @param {object} target @param {string} name @param {Function} value
 */
function addMethod(target, name, value) {
  Object.defineProperty(target, name, { value, writable: true, configurable: true });
}

/**
 * Copies an object of the prelude's own, so that nothing which a script adds to Object.prototype can pass for a field.
 * @template T @param {T} fields @returns {T}
 */
const withoutPrototype = (fields) => ({ __proto__: null, ...fields });
