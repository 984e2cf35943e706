const changed = (method, ...args) => { const d = new Date("2024-01-31T10:20:30.400Z"); d[method](...args); return d; };
console.log(changed("setMonth", 1), changed("setMonth", -1, 0), changed("setDate", 0), changed("setHours", 48, -1));
console.log(changed("setUTCFullYear", 2023, 1, 29), changed("setMilliseconds", 1.9), changed("setMinutes", NaN));
console.log(new Date(99, 0), new Date(100, 0), new Date(2024, 12, 32), new Date("2024", "1", "2"), new Date(-1.5));
console.log(Date.UTC(2024), Date.UTC(1969, 11, 31, 23), new Date(8.64e15 + 1).getTime(), new Date(new Date(7)));
console.log(new Date(5) == new Date(5), new Date(5) <= new Date(5), new Date(-1).getMilliseconds());
