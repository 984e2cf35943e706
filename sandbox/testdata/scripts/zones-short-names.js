const names = (locale, timeZone) => [0, 6].map((month) => {
  const parts = new Intl.DateTimeFormat(locale,
    { timeZone, timeZoneName: "short" }).formatToParts(Date.UTC(2025, month));
  return parts.find((p) => p.type === "timeZoneName").value;
});
for (const zone of ["America/Denver", "America/Anchorage", "America/Halifax", "Pacific/Honolulu", "America/Phoenix",
  "America/Toronto", "Europe/Athens", "Europe/Madrid", "Asia/Shanghai", "Asia/Seoul", "Australia/Perth", "UTC"]) {
  console.log(zone, names("en-US", zone), names("en-GB", zone));
}
console.log(names("en-GB", "Europe/London"), names("en-GB", "Europe/Lisbon"));
