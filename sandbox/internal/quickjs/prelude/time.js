// Intl.DateTimeFormat and Date's toLocale… methods. It builds on numbers.js.

const months = "January February March April May June July August September October November December".split(" ");
const weekdays = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");

/** Only the first two have names for months and days.
 * @type {Record<string, {order: string[], between: string, padded: boolean, hour12?: boolean, named?: boolean, beforeTime?: string}>} */
const dateLocales = {
  "en-US": { order: ["month", "day", "year"], between: "/", padded: false, hour12: true, named: true },
  "en-GB": { order: ["day", "month", "year"], between: "/", padded: true, named: true },
  "en-CA": { order: ["year", "month", "day"], between: "-", padded: true, hour12: true },
  "de-DE": { order: ["day", "month", "year"], between: ".", padded: false },
  "fr-FR": { order: ["day", "month", "year"], between: "/", padded: true, beforeTime: " " },
  "sv-SE": { order: ["year", "month", "day"], between: "-", padded: true, beforeTime: " " },
};

const numericDate = { year: "numeric", month: "numeric", day: "numeric" };
const numericTime = { hour: "numeric", minute: "numeric", second: "numeric" };
const dateStyles = {
  full: { ...numericDate, month: "long", weekday: "long" },
  long: { ...numericDate, month: "long" },
  medium: { ...numericDate, month: "short" },
  short: numericDate,
};
const timeStyles = { long: { ...numericTime, timeZoneName: "short" }, medium: numericTime, short: { hour: "numeric", minute: "numeric" } };

/** @typedef {{type: string, value: string}} Part */

/** Joins the parts that are present. @param {(Part | Part[] | undefined)[]} items @param {string} between @returns {Part[]} */
const joinParts = (items, between) => items.map((item) => (item ? [item].flat() : [])).filter((item) => item.length)
  .flatMap((item, i) => (i ? [{ type: "literal", value: between }, ...item] : item));

/** @param {number} offset in seconds @param {string} abbreviation @param {string} locale @returns {string} */
function zoneName(offset, abbreviation, locale) {
  const familiar = locale === "en-GB" ? /^(UTC|GMT|BST|[CEW]ES?T)$/.test(abbreviation) : /^(UTC|GMT)$/.test(abbreviation) || (offset < 0 && /^([ECMPH]|AK?)[SD]T$/.test(abbreviation));
  if (familiar) return abbreviation;
  const minutes = Math.abs(offset) / 60;
  return `GMT${offset < 0 ? "-" : "+"}${Math.floor(minutes / 60)}${minutes % 60 ? ":" + (minutes % 60) : ""}`;
}

class DateTimeFormat {
  /** @param {string | string[]} [locale] @param {Intl.DateTimeFormatOptions} [options]
   * @param {object} [defaults] the fields shown unless options has one of `unless` @param {string[]} [unless] */
  constructor(locale, options = {}, defaults = numericDate, unless = ["weekday", ...Object.keys({ ...numericDate, ...numericTime })]) {
    const name = chooseLocale(locale, dateLocales), l = dateLocales[name];
    const words = l.named ? ["long", "short", "narrow"] : [];
    restrictOptions(options, {
      month: ["numeric", "2-digit", ...words], weekday: words, timeZoneName: ["short"], era: [], dayPeriod: [],
      fractionalSecondDigits: [], hourCycle: ["h12", "h23"], calendar: ["gregory"],
      dateStyle: l.named ? Object.keys(dateStyles) : [], timeStyle: Object.keys(timeStyles),
    });
    let o = { ...options, ...dateStyles[options.dateStyle], ...timeStyles[options.timeStyle] };
    if (!unless.some((field) => o[field])) o = { ...o, ...defaults };
    if (o.dateStyle === "short" && name === "en-US") o.year = "2-digit";
    const timeZone = o.timeZone ?? "UTC", zone = findZone(timeZone);
    if (!zone) throw new RangeError(`Invalid time zone specified: ${timeZone}`);
    const hour12 = o.hour12 ?? (o.hourCycle ? o.hourCycle === "h12" : l.hour12);
    const spelled = words.includes(o.month);

    this.resolvedOptions = () => ({ ...o, locale: name, timeZone });

    /** @param {Date | number} [date] @returns {Part[]} */
    this.formatToParts = (date = Date.now()) => {
      if (Number.isNaN(Number(date))) throw new RangeError("Invalid time value");
      const { offset, abbreviation } = zone(Number(date)), d = new Date(Number(date) + offset * 1000);
      const digits = (/** @type {string} */ type, /** @type {number} */ n, padded = false) =>
        o[type] && { type, value: padded || o[type] === "2-digit" ? String(n % 100).padStart(2, "0") : String(n) };
      const word = (/** @type {string} */ type, /** @type {string} */ text) =>
        o[type] && { type, value: text.slice(0, { narrow: 1, short: text === "September" && name === "en-GB" ? 4 : 3 }[o[type]]) };

      const padded = l.padded && !spelled && o.month && (o.day || o.year);
      const fields = {
        year: digits("year", d.getUTCFullYear()),
        month: spelled ? word("month", months[d.getUTCMonth()]) : digits("month", d.getUTCMonth() + 1, padded),
        day: digits("day", d.getUTCDate(), padded),
      };
      const dateParts = !spelled ? joinParts(l.order.map((field) => fields[field]), l.between)
        : name === "en-GB" ? joinParts([fields.day, fields.month, fields.year], " ")
        : joinParts([joinParts([fields.month, fields.day], " "), fields.year], o.day ? ", " : " ");

      const hour = d.getUTCHours(), marks = name === "en-CA" ? ["a.m.", "p.m."] : name === "en-GB" ? ["am", "pm"] : ["AM", "PM"];
      const clock = joinParts([
        digits("hour", hour12 ? hour % 12 || 12 : hour, !hour12),
        digits("minute", d.getUTCMinutes(), Boolean(o.hour || o.second)),
        digits("second", d.getUTCSeconds(), Boolean(o.minute)),
      ], ":");
      const timeParts = joinParts([
        clock,
        o.hour && hour12 && { type: "dayPeriod", value: marks[hour < 12 ? 0 : 1] },
        o.timeZoneName && { type: "timeZoneName", value: zoneName(offset, abbreviation, name) },
      ], " ");
      const weekday = word("weekday", weekdays[d.getUTCDay()]);
      const beforeTime = o.month === "long" ? " at " : dateParts.length ? l.beforeTime ?? ", " : " ";
      return joinParts([joinParts([weekday, dateParts], name === "en-GB" && spelled && (!o.year || o.month === "long") ? " " : ", "), timeParts], beforeTime);
    };

    /** @param {Date | number} [date] @returns {string} */
    this.format = (date) => this.formatToParts(date).map((part) => part.value).join("");
  }
}

Object.assign(Intl, { DateTimeFormat: callableWithoutNew(DateTimeFormat) });

/** @type {[string, object, string[] | undefined][]} */
const localeMethods = [
  ["toLocaleString", { ...numericDate, ...numericTime }, undefined],
  ["toLocaleDateString", numericDate, ["weekday", ...Object.keys(numericDate)]],
  ["toLocaleTimeString", numericTime, Object.keys(numericTime)],
];
for (const [method, defaults, unless] of localeMethods) {
  const formatter = remembered((locale, options) => new DateTimeFormat(locale, options, defaults, unless));
  addMethod(Date.prototype, method, function (locale, options) {
    return Number.isNaN(this.getTime()) ? "Invalid Date" : formatter(locale, options).format(this);
  });
}
