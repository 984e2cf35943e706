// Words what a script threw, for the host.

/** @param {unknown} thrown @param {unknown} backtrace where it was thrown @returns {string} a Failure of run.go */
function describe(thrown, backtrace) {
  // An Error knows where it was made, which holds even if a promise has carried it elsewhere.
  const isError = thrown instanceof Error;
  const trace = String(isError && /^ +at /m.test(thrown.stack) ? thrown.stack : backtrace).replace(/^[^]*?(?=^ +at )/m, "");
  const message = (isError ? String(thrown) : "Uncaught " + inspect(thrown)).slice(0, 2001);
  // The outermost call, <eval>, is the host's own.
  const calls = [...trace.matchAll(/^ +at (?!<eval>)(?:.* \()?script:(\d+):(\d+)/gm)].slice(0, 16);
  const stackIsFull = message === "RangeError: Maximum call stack size exceeded";
  return JSON.stringify({
    message: withHint(message).toWellFormed(),
    calls: calls.map(([, line, column]) => ({ line: Number(line), column: Number(column) })),
    inBuiltIn: !/^.*\bscript:/.test(trace),
    tooDeep: stackIsFull && trace.includes("(native)"),
  });
}

/** @param {string} message @returns {string} */
function withHint(message) {
  const inputNames = request.inputs.map((input) => input.name);
  message = message.replace("TypeError: cannot read", "TypeError: Cannot read"); // as Node has it
  if (missingInput && message.startsWith("TypeError") && message.includes("undefined")) {
    return `${message} (there is no input named ${quoted(missingInput)}; the inputs are [${inputNames.join(", ")}])`;
  }
  if (message.startsWith("ReferenceError: could not load module")) return `Error: ${noModules}`;

  // These are the names that a model is most apt to make up.
  const name = /^ReferenceError: (.*) is not defined$/.exec(message)?.[1];
  if (name === undefined) return message;
  if (inputNames.includes(name)) return `${message}; write inputs.${name}`;
  if (name === "print") return `${message}; use console.log`;
  if (["query", "sql", "db"].includes(name)) {
    return `${message}; a script cannot run SQL, so give each query as an input, and read inputs.NAME`;
  }
  return message;
}

/** QuickJS leaves an error's message out of its stack. @param {unknown} error @param {any[]} calls @returns {string} */
function prepareStackTrace(error, calls) {
  const lines = calls.map((call) => {
    const place = call.isNative() ? "native" : `${call.getFileName()}:${call.getLineNumber()}:${call.getColumnNumber()}`;
    return `\n    at ${call.getFunctionName() || "<anonymous>"} (${place})`;
  });
  return (error instanceof Error ? Error.prototype.toString.call(error) : "") + lines.join("");
}

// The prelude's own calls take up some of a trace.
Object.assign(Error, { prepareStackTrace, stackTraceLimit: 24 });
