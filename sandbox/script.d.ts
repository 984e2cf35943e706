// All that a Postern script can use beyond the language. await and return work
// at the top level. There are no modules, files or network.

/**
 * A row, by column name. NULL is null. Dates and times are ISO 8601 strings, blobs
 * are base64, and lists and structs are arrays and objects. An integer past 2^53
 * is a bigint, and a decimal past 15 digits is a string.
 */
type Row = Record<string, any>;

/** Each query's result, under the name that the request gave it. */
declare const inputs: Record<string, Row[]>;

/**
 * The only way out. A string or Uint8Array goes as it is, anything else as JSON,
 * unless the name ends in .csv, .xlsx or .parquet: rows then make a file of that kind.
 * The sink must be one that the request named.
 * Nothing is delivered unless the script ends well.
 */
declare function emit(sink: string, value: unknown, options?: { name?: string; columns?: string[] }): { sink: string; bytes: number };

/** A column's name, or a function of a row. */
type Key = string | ((row: Row) => unknown);

/** As in SQL, all but plain "count" skip NULLs. */
type Measure = "count" | `${"count" | "count_distinct" | "sum" | "avg" | "median" | "min" | "max"}(${string})`;

/**
 * One row for each group, in order of first appearance; by = [] makes one group.
 * aggregate(inputs.tx, "merchant", { n: "count", total: "sum(amount)" })
 */
declare function aggregate(rows: Iterable<Row>, by: Key | Key[] | Record<string, Key>, measures?: Record<string, Measure>): Row[];

/** A sorted copy: stable, NULLs last. "-amount" sorts downwards. */
declare function sortBy<T extends Row>(rows: Iterable<T>, ...keys: (Key | Key[])[]): T[];

/**
 * Joins on "id", ["a", "b"] or { leftColumn: "rightColumn" }. NULL matches nothing.
 * A right column whose name is taken gets _1 after it.
 */
declare function join(left: Iterable<Row>, right: Iterable<Row>, on: string | string[] | Record<string, string>, options?: { how?: "inner" | "left" }): Row[];

/** Rows under a header, or arrays as they are. Text that looks like a formula gets a ' in front. */
declare function toCSV(rows: Iterable<Row | unknown[]>, options?: { columns?: string[] }): string;

/**
 * An SVG image, to emit under a .svg name. Several y columns, or the values of series, each get a colour.
 * Each row is one bar or point, so aggregate first. For lines and points, numbers and dates in x lie along a scale.
 */
declare function chart(rows: Iterable<Row>, options: { type?: "bar" | "line" | "point"; x: Key; y: Key | Key[]; series?: Key; title?: string }): string;

/** Goes to the model if the request names the llm sink, as a returned value does. Otherwise both are dropped. */
declare const console: Record<"log" | "info" | "warn" | "error" | "debug" | "table" | "dir" | "assert" | "group" | "groupEnd" | "time" | "timeEnd", (...values: any[]) => void>;

// The clock stands at the run's start, in UTC. Timers fire in order without waiting.
// Intl has NumberFormat, DateTimeFormat and Collator, for a few locales.
declare function setTimeout(run: (...args: any[]) => void, delay?: number, ...args: any[]): number;
declare function clearTimeout(id: number): void;
declare function queueMicrotask(run: () => void): void;
declare const performance: { now(): number };
declare function structuredClone<T>(value: T): T;
declare function atob(base64: string): string;
declare function btoa(text: string): string;
declare class TextEncoder { encode(text?: string): Uint8Array }
declare class TextDecoder { decode(bytes: ArrayBuffer | Uint8Array): string }
