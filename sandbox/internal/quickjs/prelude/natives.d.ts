// What the host gives the prelude. prepare.go passes these as the parameters of the function that holds its files.

/** Calls the sink. If the host refuses the message, the run ends there. */
declare function send(sink: Uint8Array, name: Uint8Array, body: Uint8Array): void;

/** Reads UTF-8. The two places must be 32-bit integers within the bytes: nothing checks them. */
declare function decode(bytes: Uint8Array, start: number, end: number): string;

/** Writes UTF-8. The text must be well formed. */
declare function encode(text: string): Uint8Array;

/** See zones.go. */
declare const zoneData: ArrayBuffer;

/** See collation.go. */
declare const collationData: ArrayBuffer;

// QuickJS has these beyond the language.
declare function atob(base64: string): string;
declare function btoa(text: string): string;
