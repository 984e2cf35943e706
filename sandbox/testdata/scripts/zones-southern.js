for (const timeZone of ["Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland", "America/Santiago",
  "America/Sao_Paulo", "America/Argentina/Buenos_Aires", "Africa/Johannesburg", "Antarctica/Troll"]) {
  const f = new Intl.DateTimeFormat("en-GB", { timeZone, hour: "2-digit", minute: "2-digit" });
  console.log(timeZone, [2008, 2018, 2024].flatMap((y) => [0, 6].map((m) => f.format(Date.UTC(y, m, 9)))).join(" "));
}
