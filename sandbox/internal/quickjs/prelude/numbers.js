// Intl.NumberFormat, for the locales and options that reports
// use. Any other is an error: a wrong format would go unnoticed.

/** @typedef {{group: string, point: string, lakh?: boolean, suffix?: boolean, percent?: string, symbols?: Record<string, string>}} NumberLocale */
/** @type {Record<string, NumberLocale>} */
const numberLocales = {
  "en-US": { group: ",", point: "." },
  "en-GB": { group: ",", point: ".", symbols: { USD: "US$", JPY: "JP¥" } },
  "en-IN": { group: ",", point: ".", lakh: true, symbols: { JPY: "JP¥" } },
  "de-DE": { group: ".", point: ",", suffix: true, percent: "\u00a0%", symbols: { AUD: "AU$" } },
  "fr-FR": { group: "\u202f", point: ",", suffix: true, percent: "\u00a0%", symbols: { USD: "$US", GBP: "£GB", CAD: "$CA", AUD: "$AU", JPY: "JPY", CNY: "CNY", MXN: "$MX" } },
};
const symbols = { USD: "$", EUR: "€", GBP: "£", JPY: "¥", INR: "₹", KRW: "₩", CNY: "CN¥", CAD: "CA$", AUD: "A$", BRL: "R$", MXN: "MX$" };
const currencyDigits = { JPY: 0, KRW: 0, VND: 0, CLP: 0, ISK: 0, BHD: 3, JOD: 3, KWD: 3, OMR: 3, TND: 3 };
const aliases = { default: "en-US", en: "en-US", de: "de-DE", fr: "fr-FR", sv: "sv-SE" };

/** @param {string | string[] | undefined} wanted @param {Record<string, object>} known @returns {string} */
const chooseLocale = (wanted, known) => {
  const asked = String([wanted].flat()[0] ?? "en-US");
  const name = Object.keys(known).find((k) => k.toLowerCase() === (aliases[asked] ?? asked).toLowerCase());
  if (!name) throw new RangeError(`locale ${asked} is not available here; use one of ${Object.keys(known).join(", ")}`);
  return name;
};

/** @param {Record<string, any>} options @param {Record<string, any[]>} choices the values allowed */
const restrictOptions = (options, choices) => {
  for (const [key, values] of Object.entries(choices)) {
    if (options[key] !== undefined && !values.includes(options[key])) {
      throw new RangeError(`${key}: ${options[key]} is not available here` + (values.length ? `; use ${values.join(" or ")}` : ""));
    }
  }
};

/** A number's size, as 0.digits × 10^point. Rounding this text, not the double, is what makes 1.005 go up, as in Node.
 * @typedef {{digits: string, point: number}} Decimal */

/** @param {Decimal} d @param {number} keep how many digits stay @returns {Decimal} */
function round(d, keep) {
  if (keep >= d.digits.length) return d;
  const head = d.digits.slice(0, Math.max(keep, 0));
  if (keep < 0 || d.digits[keep] < "5") return { digits: head, point: head ? d.point : 0 };
  const digits = String(BigInt(head || "0") + 1n);
  return { digits, point: d.point + digits.length - head.length };
}

class NumberFormat {
  /** @param {string | string[]} [locale] @param {Intl.NumberFormatOptions} [o] */
  constructor(locale, o = {}) {
    const name = chooseLocale(locale, numberLocales), l = numberLocales[name];
    restrictOptions(o, {
      style: ["decimal", "currency", "percent"], notation: name === "en-US" ? ["standard", "compact"] : ["standard"],
      compactDisplay: ["short"], currencyDisplay: ["symbol", "code"], currencySign: l.suffix ? ["standard"] : ["standard", "accounting"],
      signDisplay: ["auto", "always", "exceptZero", "never"], roundingMode: ["halfExpand"], roundingIncrement: [1],
      roundingPriority: ["auto"], trailingZeroDisplay: ["auto"],
    });
    const money = o.style === "currency", compact = o.notation === "compact";
    if (money && !o.currency) throw new TypeError("Currency code is required with currency style.");
    const code = String(o.currency).toUpperCase();
    const symbol = o.currencyDisplay === "code" ? code : l.symbols?.[code] ?? symbols[code] ?? code;
    const usual = money ? currencyDigits[code] ?? 2 : 0;
    const least = o.minimumFractionDigits ?? Math.min(usual, o.maximumFractionDigits ?? usual);
    const most = o.maximumFractionDigits ?? Math.max(least, money ? usual : o.style === "percent" ? 0 : 3);
    if (!(0 <= least && least <= most && most <= 100)) throw new RangeError("maximumFractionDigits value is out of range.");
    const significant = o.maximumSignificantDigits ?? (o.minimumSignificantDigits && 21);
    const brief = compact && !significant && o.minimumFractionDigits === undefined && o.maximumFractionDigits === undefined;
    const rounded = (/** @type {Decimal} */ d) => round(d, significant || (brief ? Math.max(d.point, 2) : d.point + most));

    /** @param {Decimal} d @returns {string} */
    const layOut = (d) => {
      let unit = compact ? Math.min(Math.max(Math.floor((d.point - 1) / 3), 0), 4) : 0;
      d = rounded({ digits: d.digits, point: d.point - 3 * unit });
      if (compact && d.point > 3 && unit < 4) [d, unit] = [{ digits: d.digits, point: d.point - 3 }, unit + 1];
      const digits = "0".repeat(Math.max(-d.point, 0)) + d.digits.padEnd(d.point, "0"), cut = Math.max(d.point, 0);
      let whole = digits.slice(0, cut).padStart(o.minimumIntegerDigits ?? 1, "0"), fraction = digits.slice(cut);
      while (fraction.endsWith("0")) fraction = fraction.slice(0, -1);
      fraction = fraction.padEnd(significant ? (o.minimumSignificantDigits ?? 1) - (d.digits ? d.point : 1) : brief ? 0 : least, "0");
      if (o.useGrouping !== false && !(compact && whole.length < 5)) {
        for (let at = whole.length - 3; at > 0; at -= l.lakh ? 2 : 3) whole = whole.slice(0, at) + l.group + whole.slice(at);
      }
      return whole + (fraction && l.point + fraction) + ["", "K", "M", "B", "T"][unit];
    };

    /** @param {number | bigint | string} value @returns {string} */
    this.format = (value) => {
      // A wide decimal in an input is a string, and keeps its digits.
      const exact = typeof value === "bigint" || (typeof value === "string" && /^-?\d+(\.\d+)?$/.test(value));
      const n = Number(value), negative = n < 0 || Object.is(n, -0);
      let text = Number.isNaN(n) ? "NaN" : "∞";
      if (exact || Number.isFinite(n)) {
        const [mantissa, exponent = 0] = (exact ? String(value).replace("-", "") : Math.abs(n).toExponential()).split("e");
        const [whole, fraction = ""] = mantissa.split(".");
        const digits = (whole + fraction).replace(/^0+/, "");
        text = layOut({ digits, point: digits ? digits.length - fraction.length + Number(exponent) + (o.style === "percent" ? 2 : 0) : 0 });
      }
      const unsigned = o.signDisplay === "never" || (o.signDisplay === "exceptZero" && !/[1-9∞]/.test(text));
      if (o.style === "percent") text += l.percent ?? "%";
      if (money) text = l.suffix ? `${text}\u00a0${symbol}` : symbol + (symbol === code ? "\u00a0" : "") + text;
      if (unsigned) return text;
      if (negative) return money && o.currencySign === "accounting" ? `(${text})` : "-" + text;
      return (o.signDisplay ?? "auto") === "auto" ? text : "+" + text;
    };
  }
}

/** Scripts format inside loops, so this keeps each formatter that a toLocale… method makes.
 * @template T @param {(locale: any, options: any) => T} make @returns {(locale: any, options: any) => T} */
const remembered = (make) => {
  const made = new Map();
  return (locale, options) => {
    const key = options === undefined ? String(locale) : locale + JSON.stringify(options);
    if (!made.has(key)) made.set(key, make(locale, options));
    return made.get(key);
  };
};

/** Intl's constructors also work without new. @param {any} type */
const callableWithoutNew = (type) => Object.assign(function (locale, options) { return new type(locale, options); }, { prototype: type.prototype });

Object.assign(globalThis, { Intl: { NumberFormat: callableWithoutNew(NumberFormat) } });

const numberFormat = remembered((locale, options) => new NumberFormat(locale, options));
for (const type of [Number, BigInt]) {
  addMethod(type.prototype, "toLocaleString", function (locale, options) { return numberFormat(locale, options).format(this.valueOf()); });
}
