// The scales of a chart, and the text of their ticks.

/**
 * @typedef {object} Scale
 * @property {(value: number) => number} share Where a value lies, from 0 to 1.
 * @property {{value: number, label: string}[]} ticks
 */

/** @param {number[]} values @returns {[number, number]} */
const rangeOf = (values) => [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];

/** Covers the values with about six steps, of 1, 2 or 5 times a power of ten. @type {(values: number[]) => Scale} */
function numberScale(values) {
  let [low, high] = rangeOf(values);
  // A range that doubles can hardly tell apart is as good as none.
  if (high - low <= Math.abs(high) * 1e-12) [low, high] = high === 0 ? [0, 1] : rangeOf([0, high]);
  const rough = high / 6 - low / 6, power = Math.floor(Math.log10(rough));
  const multiple = [1, 2, 5, 10].find((n) => n * 10 ** power >= rough) ?? 10;
  const least = values.every(Number.isInteger) ? 1 : Number.MIN_VALUE, step = Math.max(multiple * 10 ** power, least);
  const first = Math.floor(low / step), count = Math.max(Math.ceil(high / step) - first, 1);
  const steps = Array.from({ length: count + 1 }, (_, i) => Number(((first + i) * step).toPrecision(14)));
  return {
    share: (value) => (value / step - first) / count,
    ticks: steps.map((value) => ({ value, label: tickLabel(value, step, steps) })),
  };
}

/** @param {number} value @param {number} step @param {number[]} all @returns {string} */
function tickLabel(value, step, all) {
  if (all.every((n) => Number.isInteger(n) && n >= 1800 && n <= 2200)) return String(value); // most likely years
  const largest = Math.max(-all[0], all[all.length - 1]);
  if (largest >= 1e15 || step < 1e-6) return String(value);
  if (largest >= 1e5 && step >= largest / 100) {
    return numberFormat("en-US", { notation: "compact", maximumSignificantDigits: 4 }).format(value);
  }
  return numberFormat("en-US", { maximumFractionDigits: 6 }).format(value);
}

/** @param {number} value @returns {string} */
function shortNumber(value) {
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-3)) return value.toExponential(2);
  if (size >= 1e4) return numberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 }).format(value);
  return numberFormat("en-US", size >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 }).format(value);
}

const dayLength = 86_400_000;

/** Its ticks are whole years, months, days, hours or minutes. @param {number[]} moments @returns {Scale} */
function timeScale(moments) {
  const [low, high] = rangeOf(moments), most = 8;
  const share = (/** @type {number} */ moment) => (high === low ? 0.5 : 0.02 + (0.96 * (moment - low)) / (high - low));
  const ticks = [];
  if (high - low > 85 * dayLength) {
    const monthOf = (/** @type {Date} */ date) => date.getUTCFullYear() * 12 + date.getUTCMonth();
    const first = monthOf(new Date(low - 1)) + 1, last = monthOf(new Date(high));
    const step = [1, 2, 3, 6, 12, 24, 60].find((n) => (last - first) / n < most) ?? 120 * Math.ceil((last - first) / 960);
    for (let month = Math.ceil(first / step) * step; month <= last; month += step) {
      const year = Math.floor(month / 12), value = new Date(0).setUTCFullYear(year, month - 12 * year);
      ticks.push({ value, label: step < 12 ? `${months[month - 12 * year].slice(0, 3)} ${year}` : String(year) });
    }
    return { share, ticks };
  }
  const minutes = [1, 5, 15, 30, 60, 180, 360, 720, 1440, 2880, 10_080, 20_160];
  const onlyDays = moments.every((moment) => moment % dayLength === 0);
  const step = minutes.map((n) => n * 60_000).find((n) => (high - low) / n < most && (!onlyDays || n >= dayLength));
  for (let value = Math.ceil(low / step) * step; value <= high; value += step) ticks.push(value);
  const labelOf = (/** @type {Date} */ date) => `${date.getUTCDate()} ${months[date.getUTCMonth()].slice(0, 3)} `
    + (step < dayLength ? date.toISOString().slice(-13, -8) : date.getUTCFullYear());
  return { share, ticks: (ticks.length ? ticks : [low]).map((value) => ({ value, label: labelOf(new Date(value)) })) };
}

/** Gives each label a band of its own. If there are many, only some are ticks. @type {(labels: string[]) => Scale} */
function bandScale(labels) {
  const every = Math.ceil(labels.length / 40);
  return {
    share: (place) => (place + 0.5) / labels.length,
    ticks: labels.map((label, value) => ({ value, label })).filter(({ value }) => value % every === 0),
  };
}

/** @param {unknown} x @returns {number} the moment that a date or its text stands for, or NaN */
function momentOf(x) {
  if (x instanceof Date) return x.getTime();
  return typeof x === "string" && /^\d{4}-\d\d(-\d\d|$)/.test(x) ? Date.parse(x) : NaN;
}

/** @param {unknown} x @returns {string} */
function labelOf(x) {
  if (isAbsent(x)) return "(none)";
  const text = x instanceof Date ? String(x.toJSON()) : String(x);
  return text.replace(/^(\d{4}-\d\d-\d\d)T00:00:00(\.000)?Z?$/, "$1");
}
