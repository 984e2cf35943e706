// The steps of a run, which run.go calls in turn.

Object.assign(globalThis, { emit, aggregate, sortBy, join, toCSV, chart });

/** @type {Map<Promise<unknown>, unknown>} the reason of each rejected promise that has no handler so far */
const unhandled = new Map();

/**
 * QuickJS seeds Math.random when it starts, so every copy of the snapshot would draw the same numbers.
 * This generator is Chris Doty-Humphrey's sfc32.
 * @param {number[]} seed @returns {() => number}
 */
function seededRandom(seed) {
  let a = 0, b = seed[0] | 0, c = seed[1] | 0, counter = 1;
  const next = () => {
    const result = (a + b + counter) | 0;
    counter = (counter + 1) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + result) | 0;
    return result;
  };
  for (let i = 0; i < 12; i++) next();
  return function random() {
    return ((next() >>> 5) * 2 ** 26 + (next() >>> 6)) / 2 ** 53;
  };
}

const hooks = {
  /** @param {ArrayBuffer} encodedRequest */
  begin(encodedRequest) {
    Object.assign(globalThis, { inputs: readRequest(encodedRequest) });
    Math.random = seededRandom(request.seed);
  },

  /** @param {Promise<unknown>} promise @param {unknown} reason @param {boolean} isHandled */
  noteRejection(promise, reason, isHandled) {
    if (isHandled) unhandled.delete(promise);
    else unhandled.set(promise, reason);
  },

  /** Is called whenever no promise job is left. @returns {boolean} whether there was more to do */
  nextTurn() {
    for (const reason of unhandled.values()) throw reason;
    return runNextTimer();
  },

  finish: emitResult,
  describe,
};
