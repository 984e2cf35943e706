const zones = ["Asia/Kathmandu", "Australia/Eucla", "Pacific/Chatham", "America/St_Johns", "Asia/Tehran",
  "Asia/Yangon", "Pacific/Marquesas", "Pacific/Kiritimati", "Pacific/Pago_Pago", "Australia/Lord_Howe",
  "Etc/GMT+12", "Etc/GMT-14"];
for (const timeZone of zones) {
  const show = (at) => new Date(at).toLocaleString("en-US", { timeZone, timeZoneName: "short" });
  console.log(show("2024-01-15T11:00Z"), "|", show("2024-07-15T11:00Z"));
}
