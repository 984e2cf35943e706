const midnight = new Date(0), evening = new Date(1.7e12);
console.log(String(midnight), "|", midnight.toTimeString());
console.log(midnight.toLocaleTimeString("en-US", { hour12: false }));
console.log(midnight.toLocaleTimeString("en-GB", { hour12: true }));
console.log(midnight.toLocaleDateString("en-GB", { dateStyle: "full" }));
for (const [locale, timeZone] of [["en-GB", "Africa/Cairo"], ["de-DE", "Europe/Berlin"], ["en-US", "GMT"]]) {
  console.log(evening.toLocaleString(locale, { timeZone, timeZoneName: "short" }));
}
console.log(new Date("1900-01-01").toLocaleString("en-US", { timeZone: "Europe/Amsterdam" }));
console.log(new Intl.DateTimeFormat("en-US", { timeZone: "US/Eastern" }).resolvedOptions());
console.log(new Date("2024-03-05T06:07:08+02"), new Date("2024-03-05 06:07:08 CET"));
