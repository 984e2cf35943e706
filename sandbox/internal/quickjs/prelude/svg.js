// The pieces of an SVG image.

/** @param {number} n @returns {number} */
const pixel = (n) => Math.round(n * 10) / 10;

/** Text stays text, and what XML cannot hold is replaced. @param {unknown} text @returns {string} */
function escapeXML(text) {
  const entities = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };
  return String(text).toWellFormed().replace(/[&<>"\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]/g, (c) => entities[c] ?? "\ufffd");
}

/** @param {unknown} text @param {number} most @returns {string} */
function shortened(text, most) {
  const characters = [...String(text).slice(0, 2 * most + 2)];
  return characters.length > most ? characters.slice(0, most - 1).join("") + "…" : characters.join("");
}

/** No font is at hand, so this is a guess, for text of size 14. @param {string} text @returns {number} */
const textWidth = (text) => [...text].reduce((width, c) => width + (c >= "\u2e80" ? 14 : /[A-Z]/.test(c) ? 9.5 : 7.6), 0);

/** @param {number} x @param {number} y @param {string} text @param {string} attributes @returns {string} */
const svgText = (x, y, text, attributes) => `<text x="${pixel(x)}" y="${pixel(y)}" ${attributes}>${escapeXML(text)}</text>`;

/** @param {number} x1 @param {number} y1 @param {number} x2 @param {number} y2 @param {string} colour @returns {string} */
function svgLine(x1, y1, x2, y2, colour) {
  return `<line x1="${pixel(x1)}" y1="${pixel(y1)}" x2="${pixel(x2)}" y2="${pixel(y2)}" stroke="${colour}"/>`;
}
