// chart draws rows as an SVG image, in the shape of a slide. It uses only shapes and text.

const chartWidth = 960, chartHeight = 540, chartInk = "#1f2933", chartFaint = "#52606d";
/** The first eight can be told apart with most kinds of colour blindness. */
const seriesColours = [
  "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#5d4a9c", "#7b8794",
  "#8c564b", "#b8b000", "#004d40", "#882255",
];
const chartTypes = new Map(Object.entries({
  bar: "bar", bars: "bar", column: "bar", line: "line", lines: "line", point: "point", points: "point", scatter: "point",
}));
const mostMarks = 20_000, mostBars = 400;

/**
 * @typedef {{row: number, x: any, y: number | undefined, place?: number}} Mark
 * @typedef {{name: string, marks: Mark[]}} Series
 */

/** @param {Iterable<Row>} rows @param {unknown} options @returns {string} */
function chart(rows, options) {
  const { type: asked = "bar", x, y, series, title } = readOptions("chart", options, "type", "x", "y", "series", "title");
  const type = chartTypes.get(asked);
  if (!type) throw new TypeError('chart: type must be "bar", "line" or "point"');
  if (x === undefined || listOf(y ?? []).length === 0) {
    throw new TypeError('chart needs x and y, such as { type: "bar", x: "month", y: "total" }');
  }
  const all = readSeries(new Source("chart", rows), x, listOf(y), series);
  const parts = title === undefined ? [] : [drawTitle(shortened(title, 70))];
  const top = title === undefined ? 28 : 72;
  if (all.every(({ marks }) => marks.every((mark) => mark.y === undefined))) {
    parts.push(svgText(chartWidth / 2, chartHeight / 2, "No data", `text-anchor="middle" font-size="20" fill="${chartFaint}"`));
  } else {
    const legend = all.length > 1 || series !== undefined ? drawLegend(all, top) : { parts: [], bottom: top };
    const names = [x, listOf(y).length === 1 ? listOf(y)[0] : ""].map((key) => (typeof key === "string" ? key : ""));
    parts.push(...legend.parts, drawPlot(type, all, names, legend.bottom));
  }
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${chartWidth}" height="${chartHeight}" `
    + `viewBox="0 0 ${chartWidth} ${chartHeight}" role="img" font-family="Segoe UI, Helvetica, Arial, sans-serif" `
    + `font-size="14" fill="${chartInk}">\n<title>${escapeXML(title ?? "Chart")}</title>\n`
    + `<rect width="${chartWidth}" height="${chartHeight}" fill="#fff"/>\n${parts.join("\n")}\n</svg>\n`;
}

/** A long title gets smaller letters. @param {string} title @returns {string} */
function drawTitle(title) {
  const widthOfBold = 1.2, size = Math.min(24, Math.floor((14 * (chartWidth - 64)) / (widthOfBold * textWidth(title))));
  return svgText(32, 44, title, `font-size="${size}" font-weight="600"`);
}

/** A long label loses its middle, since labels often differ only at their ends. @param {string} label @returns {string} */
function tickText(label) {
  return shortened(label, 24) === label ? label : shortened(label, 13) + [...label.slice(-24)].slice(-11).join("");
}

/** @param {Source} source @param {unknown} x @param {unknown[]} ys @param {unknown} series @returns {Series[]} */
function readSeries(source, x, ys, series) {
  if (source.length * ys.length > mostMarks) {
    throw new RangeError("chart draws at most 20,000 values; aggregate the rows first");
  }
  const valuesOf = (/** @type {unknown} */ key) => Array.from(cellsOf(source.key(key)), valueOfCell);
  const xs = valuesOf(x), groups = series === undefined ? [] : valuesOf(series).map(labelOf);
  /** @type {Map<string, Mark[]>} */
  const byName = new Map();
  ys.forEach((y, place) => valuesOf(y).forEach((value, row) => {
    const isNumber = typeof value === "number" || typeof value === "bigint" || /^-?\d+(\.\d+)?$/.test(String(value));
    if (!isNumber && !isAbsent(value)) throw new TypeError("chart: y must hold numbers; convert the column first");
    const yName = typeof y === "string" ? y : `y${place + 1}`;
    const name = series === undefined ? yName : ys.length > 1 ? `${groups[row]}, ${yName}` : groups[row];
    if (!byName.has(name)) byName.set(name, []);
    byName.get(name).push({ row, x: xs[row], y: isNumber && Number.isFinite(Number(value)) ? Number(value) : undefined });
  }));
  if (byName.size > seriesColours.length) {
    throw new RangeError(`chart draws at most ${seriesColours.length} series; keep the largest, or group the rest`);
  }
  return Array.from(byName, ([name, marks]) => ({ name, marks }));
}

/** Gives each mark its place along x. Bars always have bands. @type {(type: string, all: Series[]) => Scale} */
function placeMarks(type, all) {
  const present = all.flatMap((series) => series.marks).filter((mark) => !isAbsent(mark.x));
  const asNumber = (/** @type {unknown} */ x) => (typeof x === "number" || typeof x === "bigint" ? Number(x) : NaN);
  for (const [read, scaleOf] of /** @type {const} */ ([[asNumber, numberScale], [momentOf, timeScale]])) {
    if (type === "bar" || present.length === 0 || !present.every((mark) => Number.isFinite(read(mark.x)))) continue;
    for (const mark of present) mark.place = read(mark.x);
    return scaleOf(present.map((mark) => mark.place));
  }
  const places = new Map(), labels = [];
  const inSeries = all.flatMap(({ marks }) => {
    const seen = new Map();
    return marks.map((mark) => {
      // A second bar with the same label gets a band of its own, or it would hide the first.
      const label = labelOf(mark.x), turn = type === "bar" ? seen.get(label) ?? 0 : 0;
      seen.set(label, turn + 1);
      return { mark, label, band: `${turn} ${label}` };
    });
  });
  for (const { mark, label, band } of inSeries.sort((a, b) => a.mark.row - b.mark.row)) {
    if (!places.has(band)) places.set(band, labels.push(label) - 1);
    mark.place = places.get(band);
  }
  return bandScale(labels);
}

/** @param {string} type @param {Series[]} all @param {string[]} axisNames @param {number} top @returns {string} */
function drawPlot(type, all, [xName, yName], top) {
  const marks = all.flatMap((series) => series.marks), xScale = placeMarks(type, all);
  const ys = marks.map((mark) => mark.y).filter((y) => y !== undefined);
  const yScale = numberScale(type === "bar" ? [0, ...ys] : ys);

  const longest = (/** @type {Scale} */ scale) => Math.max(...scale.ticks.map((tick) => textWidth(tickText(tick.label))));
  let left = 28 + (yName ? 28 : 0) + longest(yScale);
  const right = chartWidth - 44, isSlanted = longest(xScale) + 10 > (right - left) / xScale.ticks.length;
  if (isSlanted) left = Math.max(left, 0.8 * textWidth(tickText(xScale.ticks[0].label)));
  const bottom = chartHeight - (xName ? 44 : 20) - (isSlanted ? 20 + 0.66 * longest(xScale) : 26);
  const toX = (/** @type {number} */ place) => left + xScale.share(place) * (right - left);
  const toY = (/** @type {number} */ y) => bottom - yScale.share(y) * (bottom - top - 12);

  const faint = `fill="${chartFaint}"`, parts = [];
  for (const { value, label } of yScale.ticks) {
    parts.push(svgLine(left, toY(value), right, toY(value), value === 0 ? "#9aa5b1" : "#e4e7eb"));
    parts.push(svgText(left - 8, toY(value) + 5, label, `text-anchor="end" ${faint}`));
  }
  for (const { value, label } of xScale.ticks) {
    const slant = `text-anchor="end" transform="rotate(-40 ${pixel(toX(value))} ${pixel(bottom + 18)})"`;
    parts.push(svgLine(toX(value), bottom, toX(value), bottom + 5, "#9aa5b1"));
    parts.push(svgText(toX(value), bottom + 21, tickText(label), `${isSlanted ? slant : 'text-anchor="middle"'} ${faint}`));
  }
  const middle = (top + bottom) / 2, name = 'text-anchor="middle" font-size="15"';
  if (xName) parts.push(svgText((left + right) / 2, chartHeight - 18, shortened(xName, 80), name));
  if (yName) parts.push(svgText(30, middle, shortened(yName, 40), `${name} transform="rotate(-90 30 ${pixel(middle)})"`));

  const drawMarks = { bar: drawBars, line: drawLine, point: drawPoints }[type];
  all.forEach((series, i) => {
    const placed = series.marks.filter((mark) => mark.place !== undefined);
    parts.push(drawMarks(placed, { toX, toY, colour: seriesColours[i], index: i, count: all.length }));
  });
  return parts.join("\n");
}

/**
 * @typedef {object} Pen
 * @property {(place: number) => number} toX
 * @property {(y: number) => number} toY
 * @property {string} colour
 * @property {number} index Which series this is.
 * @property {number} count How many there are.
 */

/** @param {Mark[]} marks @param {Pen} pen @returns {string} */
function drawBars(marks, { toX, toY, colour, index, count }) {
  if (marks.length * count > mostBars) throw new RangeError('chart draws at most 400 bars; aggregate, or use type "line"');
  const width = Math.min((0.8 * (toX(1) - toX(0))) / count, 120);
  const drawn = marks.filter((mark) => mark.y !== undefined);
  const hasRoomForLabels = drawn.every((mark) => 0.86 * textWidth(shortNumber(mark.y)) < width + (count > 1 ? 0 : 6));
  return drawn.map(({ place, y }) => {
    const left = toX(place) + (index - count / 2) * width, [upper, lower] = rangeOf([toY(0), toY(y)]);
    const bar = `<rect x="${pixel(left)}" y="${pixel(upper)}" width="${pixel(width * 0.94)}" `
      + `height="${pixel(lower - upper)}" fill="${colour}"/>`;
    const label = svgText(left + width * 0.47, upper - 5, shortNumber(y), 'text-anchor="middle" font-size="12"');
    return hasRoomForLabels ? bar + label : bar;
  }).join("\n");
}

/** A missing value leaves a gap. @param {Mark[]} marks @param {Pen} pen @returns {string} */
function drawLine(marks, pen) {
  const inOrder = marks.toSorted((a, b) => a.place - b.place);
  const isMissing = (/** @type {number} */ i) => inOrder[i]?.y === undefined;
  const steps = inOrder.map(({ place, y }, i) =>
    (isMissing(i) ? "" : `${isMissing(i - 1) ? "M" : "L"}${pixel(pen.toX(place))} ${pixel(pen.toY(y))}`));
  const dots = marks.length <= 40 ? inOrder : inOrder.filter((_, i) => isMissing(i - 1) && isMissing(i + 1));
  return `<path d="${steps.join("")}" fill="none" stroke="${pen.colour}" stroke-width="2.5" stroke-linejoin="round"/>`
    + drawPoints(dots, pen);
}

/** @param {Mark[]} marks @param {Pen} pen @returns {string} */
function drawPoints(marks, { toX, toY, colour }) {
  const [radius, opacity] = marks.length > 500 ? [2.5, 0.5] : [4, 0.85];
  const circles = marks.filter((mark) => mark.y !== undefined)
    .map(({ place, y }) => `<circle cx="${pixel(toX(place))}" cy="${pixel(toY(y))}" r="${radius}"/>`);
  return `<g fill="${colour}" fill-opacity="${opacity}">${circles.join("")}</g>`;
}

/** @param {Series[]} all @param {number} top @returns {{parts: string[], bottom: number}} */
function drawLegend(all, top) {
  let x = 32, y = top;
  const parts = all.map(({ name }, i) => {
    const label = shortened(name, 30), width = textWidth(label) + 40;
    if (x + width > chartWidth) [x, y] = [32, y + 22];
    x += width;
    return `<rect x="${pixel(x - width)}" y="${y - 7}" width="13" height="13" rx="2" fill="${seriesColours[i]}"/>`
      + svgText(x - width + 19, y + 5, label, "");
  });
  return { parts, bottom: y + 22 };
}
