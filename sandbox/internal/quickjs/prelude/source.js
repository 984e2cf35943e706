// A source is the rows that a helper was given. If they are unchanged rows of one frame,
// the helper reads that frame's columns. Otherwise it reads them object by object.

class Source {
  /** @type {Frame | undefined} */
  frame;
  /** @type {any[] | undefined} missing if the rows are the whole frame */
  #objects;
  /** @type {number[] | undefined} where in the frame each of the objects is */
  #places;
  /** @type {string[] | undefined} */
  #names;

  /** @param {string} helper @param {any} rows */
  constructor(helper, rows) {
    this.helper = helper;
    const frame = frames.get(rows);
    if (frame?.isUnchanged()) {
      this.frame = frame;
      this.length = frame.length;
      return;
    }
    if (!isObject(rows) || !(Symbol.iterator in rows)) {
      throw new TypeError(`${helper} needs an array of rows, such as inputs.NAME`);
    }
    this.#objects = [...(frame?.rows() ?? /** @type {Iterable<any>} */ (rows))];
    this.length = this.#objects.length;
    this.#findFrame(this.#objects);
  }

  /** @param {any[]} objects */
  #findFrame(objects) {
    const frame = viewOf(objects[0])?.frame, places = [];
    if (!frame) return;
    for (const object of objects) {
      const view = viewOf(object);
      if (view?.frame !== frame || view.own) return;
      places.push(view.index);
    }
    this.frame = frame;
    this.#places = places;
  }

  /** @returns {any[]} */
  rows() {
    return this.#objects ?? /** @type {Frame} */ (this.frame).rows();
  }

  /** @returns {string[]} every key that some row has, in order of first appearance */
  names() {
    if (this.frame) return this.frame.names;
    if (this.#names) return this.#names;
    const names = new Set(), rows = this.rows();
    let last = "";
    for (let i = 0; i < rows.length; i++) {
      if (!isObject(rows[i])) this.#refuse(i);
      // Most rows have the same keys as the one before.
      const keys = Object.keys(rows[i]), joined = keys.length + keys.join("\0");
      if (joined !== last) keys.forEach((key) => names.add(key));
      last = joined;
    }
    return (this.#names = [...names]);
  }

  /** @returns {boolean} false if the rows are arrays or plain values */
  holdsObjects() {
    if (this.frame || this.length === 0) return true;
    const first = this.rows()[0];
    return kindOf(first) === Kind.other && !Array.isArray(first);
  }

  /** @param {string} name @returns {boolean} */
  hasColumn(name) {
    return this.frame ? this.frame.byName.has(name) : this.rows().some((row) => Object.hasOwn(Object(row), name));
  }

  /** @param {string} name which some row must have @returns {Column} */
  column(name) {
    const column = this.frame ? this.frame.byName.get(name) : this.#readObjects(name);
    if (!column) {
      const names = this.names().join(", ");
      throw new TypeError(`${this.helper}: there is no column ${quoted(name)}; the columns are ${names}`);
    }
    return this.#places ? pickRows(column, this.#places) : column;
  }

  /** @param {string} name @returns {Column | undefined} */
  #readObjects(name) {
    const rows = this.rows(), length = rows.length, cells = [];
    for (let i = 0; i < length; i++) {
      const row = rows[i];
      if ((typeof row !== "object" || row === null) && !isObject(row)) this.#refuse(i);
      cells[i] = row[name];
    }
    const exists = length === 0 || cells.some((cell) => cell !== undefined) || this.hasColumn(name);
    return exists ? columnOf(cells) : undefined;
  }

  /** @param {unknown} key a column's name, or a function of a row @returns {Column} */
  key(key) {
    if (typeof key === "function") return columnOf(this.rows().map((row) => key(row)));
    if (typeof key === "string") return this.column(key);
    throw new TypeError(`${this.helper}: a key must be a column's name or a function of a row`);
  }

  /** @param {number} index @returns {never} */
  #refuse(index) {
    throw new TypeError(`${this.helper} needs an array of row objects, but element ${index} is not an object`);
  }
}
