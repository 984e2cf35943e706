// join is a hash join that keeps the order of the left's rows.

/** @param {Iterable<Row>} leftRows @param {Iterable<Row>} rightRows @param {unknown} on @param {unknown} [options] */
function join(leftRows, rightRows, on, options) {
  const left = new Source("join", leftRows), right = new Source("join", rightRows);
  const how = String(readOptions("join", options, "how").how ?? "inner");
  if (how !== "inner" && how !== "left") throw new TypeError('join: how must be "inner" or "left"');

  const pairs = joinedNames(on);
  // Each key has the right's cells after the left's, so that both sides are grouped as one table.
  const keys = pairs.map(([leftName, rightName]) =>
    Array.from(cellsOf(left.column(leftName))).concat(Array.from(cellsOf(right.column(rightName)))));
  const matches = matchRows(keys, left.length, how === "left");

  const names = [...left.names()];
  const columns = names.map((name) => pickRows(left.column(name), matches.left));
  for (const name of right.names()) {
    const isShared = pairs.some((pair) => pair[0] === name && pair[1] === name);
    // A shared column comes from the left, unless that is an empty array and so has no columns.
    if (isShared && (left.length > 0 || names.includes(name))) continue;
    names.push(name);
    columns.push(pickRows(right.column(name), matches.right));
  }
  return new Frame(matches.left.length, names, columns).array();
}

/** @param {unknown} on "id", ["a", "b"] or { left: "right" } @returns {string[][]} pairs of names */
function joinedNames(on) {
  const pairs = isObject(on) && !Array.isArray(on)
    ? Object.entries(on)
    : listOf(on ?? []).map((name) => [name, name]);
  if (pairs.length === 0) throw new TypeError('join needs the columns to match, such as "id" or { user_id: "id" }');
  return pairs.map((pair) => pair.map(String));
}

/**
 * @param {Cell[][]} keys @param {number} leftLength @param {boolean} keepLeft
 * @returns {{left: number[], right: number[]}} the two rows of each match, with -1 for no row
 */
function matchRows(keys, leftLength, keepLeft) {
  const { of, count } = keys.map(columnOf).map(groupColumn).reduce(groupByBoth);
  const hasNull = new Uint8Array(of.length);
  for (const cells of keys) {
    for (let row = leftLength; row < of.length; row++) {
      if ((cells[row] ?? null) === null) hasNull[row] = 1;
    }
  }

  // The right's rows of each group form a linked list. NULL matches nothing.
  const head = new Int32Array(count).fill(-1), next = new Int32Array(of.length);
  for (let row = of.length - 1; row >= leftLength; row--) {
    if (hasNull[row]) continue;
    next[row] = head[of[row]];
    head[of[row]] = row;
  }

  const left = [], right = [];
  for (let row = 0; row < leftLength; row++) {
    let match = head[of[row]];
    if (match < 0 && keepLeft) {
      left.push(row);
      right.push(-1);
    }
    for (; match >= 0; match = next[match]) {
      left.push(row);
      right.push(match - leftLength);
    }
  }
  return { left, right };
}
