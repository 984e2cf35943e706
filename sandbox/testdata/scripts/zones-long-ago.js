for (const timeZone of ["America/New_York", "Europe/London", "Europe/Paris", "Asia/Kolkata", "Asia/Shanghai",
  "Africa/Monrovia", "Europe/Dublin", "Asia/Singapore"]) {
  const times = ["1850-01-01T12:00Z", "1900-01-01T00:00Z", "1944-07-01T00:00Z", "1969-12-31T23:59:59.999Z"];
  console.log(timeZone, times.map((at) => new Date(at).toLocaleString("sv-SE", { timeZone })).join(" | "));
}
