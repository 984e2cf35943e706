// A view is a row that reads through to its frame's columns until the script changes it.

/**
 * @typedef {object} View
 * @property {Frame} frame
 * @property {number} index
 * @property {Row} [own] Holds the row once it may have been changed.
 */

const viewKey = Symbol("view");

/** @param {Frame} frame @param {number} index @returns {Row} */
const newView = (frame, index) => new Proxy({ frame, index, own: undefined }, viewTraps);

/** @param {any} row @returns {View | undefined} */
function viewOf(row) {
  const view = row?.[viewKey];
  return view?.frame instanceof Frame ? view : undefined;
}

/** @param {View} view @returns {Row} */
function detach(view) {
  if (view.own) return view.own;
  const own = Object.create(null);
  for (const [name, column] of view.frame.byName) own[name] = valueOfCell(column.at(view.index));
  return (view.own = own);
}

/** @param {View} view @returns {object} */
const inheritedBy = (view) => Reflect.getPrototypeOf(view) ?? withoutPrototype({});

/** @type {(view: View, key: any) => boolean} */
const viewHas = (view, key) => (view.own ? key in view.own : view.frame.byName.has(key));

/** @type {(view: View, key: any, receiver?: unknown) => unknown} */
function viewGet(view, key, receiver) {
  const column = view.own ? undefined : view.frame.byName.get(key);
  if (column) {
    const cell = column.at(view.index);
    if (typeof cell !== "object") return cell;
    // The script may change a nested value, and must get the same object the next time.
    return cell instanceof Nested ? detach(view)[key] : valueOfCell(cell);
  }
  if (key === viewKey) return view;
  return Reflect.get(view.own && key in view.own ? view.own : inheritedBy(view), key, receiver);
}

/** @type {ProxyHandler<View>} */
const viewTraps = withoutPrototype({
  get: viewGet,
  has: (view, key) => viewHas(view, key) || key in inheritedBy(view),
  ownKeys: (view) => (view.own ? Reflect.ownKeys(view.own) : view.frame.names),
  getOwnPropertyDescriptor(view, key) {
    if (!viewHas(view, key)) return undefined;
    if (view.own) return withoutPrototype(Reflect.getOwnPropertyDescriptor(view.own, key));
    // Object.keys asks for every descriptor, and must not count as reading a nested value.
    const value = valueOfCell(view.frame.byName.get(String(key))?.at(view.index));
    return withoutPrototype({ value, writable: true, enumerable: true, configurable: true });
  },
  set(view, key, value, receiver) {
    // The receiver may be another object, which only inherits from the row.
    const isRow = Reflect.getPrototypeOf(receiver) === Reflect.getPrototypeOf(view);
    return Reflect.set(detach(view), key, value, isRow ? view.own : receiver);
  },
  deleteProperty: (view, key) => Reflect.deleteProperty(detach(view), key),
  defineProperty: (view, key, descriptor) =>
    Reflect.defineProperty(detach(view), key, { writable: true, enumerable: true, ...descriptor, configurable: true }),
  preventExtensions() {
    throw new TypeError("this row cannot be frozen; make an ordinary object of it with { ...row }");
  },
});
