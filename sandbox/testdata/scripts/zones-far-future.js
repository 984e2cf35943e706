for (const timeZone of ["America/Chicago", "Europe/Berlin", "Australia/Melbourne", "America/Santiago", "America/Nuuk",
  "Asia/Jerusalem", "Africa/Cairo", "Asia/Tokyo"]) {
  const times = ["2038-01-19T03:14:08Z", "2040-03-11T08:00Z", "2040-07-01", "2150-01-01", "2150-03-29T01:00Z"];
  console.log(timeZone, times.map((at) => new Date(at).toLocaleString("sv-SE", { timeZone })).join(" | "));
}
