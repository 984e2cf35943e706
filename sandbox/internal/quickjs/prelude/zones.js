// Reads the time zones that zones.go lists.

/** @typedef {{offset: number, abbreviation: string}} Clock its offset is in seconds */

/** This must agree with zones.go. */
const lastListedYear = 2127;

const zoneBytes = new Uint8Array(zoneData), zoneIndexEnd = zoneBytes.indexOf("\n".charCodeAt(0));
/** @type {Map<string, [number, number]> | undefined} */
let zonePlaces;

/** @type {Map<string, (milliseconds: number) => Clock>} */
const knownZones = new Map();

/** @param {string} name @returns {((milliseconds: number) => Clock) | undefined} */
function findZone(name) {
  name = name.toLowerCase();
  if (name === "utc" || name === "local" || name === "") return () => ({ offset: 0, abbreviation: "UTC" });
  zonePlaces ??= new Map(Object.entries(parseJSON(fromUTF8(zoneBytes.subarray(0, zoneIndexEnd)))));
  const place = zonePlaces.get(name);
  if (!place || knownZones.has(name)) return knownZones.get(name);

  /** @type {{clocks: Clock[], uses: number[], steps: number[]}} */
  const { clocks, uses, steps } = parseJSON(fromUTF8(zoneBytes.subarray(zoneIndexEnd + 1).subarray(...place)));
  let start = 0;
  const starts = steps.map((step) => (start += step * 1000));
  knownZones.set(name, (milliseconds) => clocks[uses[countUpTo(starts, inListedYear(milliseconds))]]);
  return knownZones.get(name);
}

const endOfListedYears = Date.UTC(lastListedYear + 1, 0);

/** Moves a late moment to the last listed year that has the same calendar. @type {(milliseconds: number) => number} */
function inListedYear(milliseconds) {
  if (milliseconds < endOfListedYears) return milliseconds;
  const weekdayOf = (/** @type {number} */ year, /** @type {number} */ month) =>
    new Date(Date.UTC(year, month)).getUTCDay();
  const year = new Date(milliseconds).getUTCFullYear();
  let twin = lastListedYear;
  while (weekdayOf(twin, 0) !== weekdayOf(year, 0) || weekdayOf(twin, 2) !== weekdayOf(year, 2)) twin--;
  return milliseconds - Date.UTC(year, 0) + Date.UTC(twin, 0);
}
