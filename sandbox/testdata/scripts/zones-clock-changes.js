const changes = [
  ["America/New_York", "2025-03-09T07:00Z"], ["America/New_York", "2025-11-02T06:00Z"],
  ["America/New_York", "2006-04-02T07:00Z"], ["Europe/London", "2025-03-30T01:00Z"],
  ["Europe/Paris", "2025-10-26T01:00Z"], ["Australia/Lord_Howe", "2025-04-05T15:00Z"],
  ["Pacific/Apia", "2011-12-30T10:00Z"], ["America/Havana", "2024-03-10T05:00Z"],
  ["Africa/Casablanca", "2024-03-10T02:00Z"], ["Europe/Moscow", "2014-10-25T22:00Z"],
];
for (const [timeZone, at] of changes) {
  console.log(timeZone, [-1, 0].map((ms) => new Date(Date.parse(at) + ms).toLocaleString("sv-SE", { timeZone })));
}
