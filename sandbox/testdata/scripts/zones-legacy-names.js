const at = new Date("2023-08-01T03:04:05Z");
for (const timeZone of ["US/Eastern", "US/Pacific", "US/Hawaii", "US/Arizona", "Canada/Atlantic", "Asia/Calcutta",
  "Asia/Saigon", "Europe/Kiev", "Europe/Kyiv", "GB", "Japan", "NZ", "PRC", "EST", "EST5EDT", "CET", "GMT", "Etc/UTC",
  "Zulu", "utc", "Brazil/East"]) {
  console.log(timeZone, at.toLocaleString("en-US", { timeZone }));
}
