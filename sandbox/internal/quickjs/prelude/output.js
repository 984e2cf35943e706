// Text on its way to becoming bytes.

/** @param {string} text @returns {Uint8Array} with U+FFFD for half of a surrogate pair */
const toUTF8 = (text) => encode(text.toWellFormed());

/** @param {Uint8Array} bytes @returns {string} */
const fromUTF8 = (bytes) => decode(bytes, 0, bytes.length | 0).toWellFormed();

/** Gathers a long text. It keeps most of it as UTF-8, which takes far less memory than many small strings. */
class Output {
  /** @type {string[]} */
  #pieces = [];
  /** @type {Uint8Array[]} */
  #chunks = [];

  /** @param {string} piece */
  add(piece) {
    if (this.#pieces.push(piece) === 1024) this.addLarge("");
  }

  /** @param {string} piece */
  addLarge(piece) {
    this.#pieces.push(piece);
    this.#chunks.push(toUTF8(this.#pieces.join("")));
    this.#pieces = [];
  }

  /** @returns {Uint8Array} */
  bytes() {
    const last = toUTF8(this.#pieces.join(""));
    if (this.#chunks.length === 0) return last;
    const chunks = [...this.#chunks, last];
    const bytes = new Uint8Array(chunks.reduce((size, chunk) => size + chunk.length, 0));
    let place = 0;
    for (const chunk of chunks) {
      bytes.set(chunk, place);
      place += chunk.length;
    }
    return bytes;
  }

  /** @returns {string} */
  text() {
    return fromUTF8(this.bytes());
  }
}
