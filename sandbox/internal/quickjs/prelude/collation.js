// Intl.Collator and localeCompare, in Unicode's default order whatever the locale.
//
// A character has weights at three levels: its letter, its accents and its case.
// A text's key has all of its letters' weights, then all of its accents', then all of its cases'.

/** @typedef {{letter: string, accent: string, letterCase: string}} Weights */

const listedCount = new Uint32Array(collationData, 0, 1)[0];
const listedCharacters = new Uint32Array(collationData, 4, listedCount);
const listedKeyBounds = new Uint32Array(collationData, 4 + 4 * listedCount, listedCount + 1);
const listedKeys = new Uint8Array(collationData, 8 + 8 * listedCount);

const levelEnd = "\0\0", noAccent = "\0\x20", lowerCase = "\x02";

/** @param {ArrayLike<number>} sorted @param {number} n @returns {number} how many of them are at most n */
function countUpTo(sorted, n) {
  let low = 0, high = sorted.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= n) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** @param {number} n @returns {string} a letter's weight, in the three bytes that a large one takes */
const largeWeight = (n) => String.fromCharCode(0x80 | (n >> 16), (n >> 8) & 0xff, n & 0xff);

/** @param {string} character @returns {Weights} */
function findWeights(character) {
  const code = /** @type {number} */ (character.codePointAt(0));
  const place = countUpTo(listedCharacters, code) - 1;
  if (listedCharacters[place] === code) {
    const key = String.fromCharCode(...listedKeys.subarray(listedKeyBounds[place], listedKeyBounds[place + 1]));
    const [, letter, accent, letterCase] = /^((?:[\0-\x7f].|[\x80-\xff]..)*?)\0\0((?:..)*?)\0\0(.*)$/s.exec(key) ?? [];
    return { letter, accent, letterCase };
  }
  const isHangulSyllable = code >= 0xac00 && code <= 0xd7a3;
  if (isHangulSyllable) return joinWeights([...character.normalize("NFD")].map(weightsOf));

  // The rest sort by their number: the common ideographs, then the rare ones, then all that is unassigned.
  const isCommon = (code >= 0x4e00 && code <= 0x9fff) || (code >= 0xf900 && code <= 0xfaff);
  const start = !/\p{Ideographic}/u.test(character) ? 0x50000 : isCommon ? 0x10000 : 0x20000;
  return { letter: largeWeight(start + code), accent: noAccent, letterCase: lowerCase };
}

/** @type {Map<string, Weights>} */
const knownWeights = new Map();

/** @param {string} character @returns {Weights} */
function weightsOf(character) {
  let weights = knownWeights.get(character);
  if (!weights) knownWeights.set(character, (weights = findWeights(character)));
  return weights;
}

/** @param {Weights[]} parts @returns {Weights} */
function joinWeights(parts) {
  let letter = "", accent = "", letterCase = "";
  for (const part of parts) {
    letter += part.letter;
    accent += part.accent;
    letterCase += part.letterCase;
  }
  return { letter, accent, letterCase };
}

/** A run of digits sorts among the digits, by its length first. @param {string} digits @returns {Weights} */
function weightsOfNumber(digits) {
  const zero = weightsOf("0").letter, parts = [...digits].map(weightsOf);
  while (parts[0]?.letter === zero) parts.shift();
  const length = { letter: weightsOf("9").letter + largeWeight(parts.length), accent: noAccent, letterCase: lowerCase };
  return joinWeights([length, ...parts]);
}

/** Thai and Lao write some vowels before the consonant that they follow in speech, and in order. */
const leadingVowel = /([\u0e40-\u0e44](?=[\u0e01-\u0e2e])|[\u0ec0-\u0ec4](?=[\u0e81-\u0eae\u0edc-\u0edf]))(.)/g;

/** @param {string} text @param {boolean} numeric @param {string} sensitivity @returns {string} */
function collationKey(text, numeric, sensitivity) {
  const isASCII = toUTF8(text).length === text.length;
  if (!isASCII) text = text.toWellFormed().normalize("NFC").replace(leadingVowel, "$2$1");
  const parts = !numeric ? Array.from(text, weightsOf) : text.split(/(\p{Nd}+)/u).flatMap(
    (piece, i) => (i % 2 ? weightsOfNumber(piece) : Array.from(piece, weightsOf)));
  const { letter, accent, letterCase } = joinWeights(parts);
  switch (sensitivity) {
    case "base": return letter;
    case "accent": return letter + levelEnd + accent;
    case "case": return letter + levelEnd + joinWeights(Array.from(withoutAccents(text), weightsOf)).letterCase;
    default: return letter + levelEnd + accent + levelEnd + letterCase;
  }
}

/** @param {string} text @returns {string} */
const withoutAccents = (text) => [...text.normalize("NFD")].filter((part) => weightsOf(part).letter).join("");

class Collator {
  /** @param {string | string[]} [_locale] @param {Intl.CollatorOptions} [options] */
  constructor(_locale, options = {}) {
    // A sort compares each text many times, so keys are kept, though not without end.
    const mostKeys = request.memoryBytes / 1024;
    /** @type {Map<string, string>} */
    const keys = new Map();
    const { numeric, sensitivity } = options;
    const newKey = (/** @type {string} */ text) => {
      if (keys.size > mostKeys) keys.clear();
      const key = collationKey(text, Boolean(numeric), String(sensitivity));
      keys.set(text, key);
      return key;
    };

    /** @param {unknown} a @param {unknown} b @returns {number} */
    this.compare = (a, b) => {
      const textA = `${a}`, textB = `${b}`;
      const keyA = keys.get(textA) ?? newKey(textA), keyB = keys.get(textB) ?? newKey(textB);
      return keyA < keyB ? -1 : keyA === keyB ? 0 : 1;
    };
  }
}

Object.assign(Intl, { Collator: callableWithoutNew(Collator) });

const collatorFor = remembered((locale, options) => new Collator(locale, options));
/** @type {Collator | undefined} */
let defaultCollator;

addMethod(String.prototype, "localeCompare",
  /** @this {string} @param {unknown} other @param {unknown} locale @param {unknown} options */
  function (other, locale, options) {
    return (options ? collatorFor(locale, options) : (defaultCollator ??= new Collator())).compare(this, other);
  });
