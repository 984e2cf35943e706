for (const at of ["2025-09-07T00:05:09Z", "2025-09-07T12:00:00Z", "2025-09-07T23:59:59.999Z"]) {
  const time = (locale, options) => new Date(at).toLocaleTimeString(locale, options);
  console.log(time("en-US"), time("en-GB"), time("en-CA"), time("en-US", { hourCycle: "h23" }));
  console.log(time("en-US", { timeStyle: "long" }), time("en-GB", { timeStyle: "short" }));
  console.log(time("en-US", { minute: "2-digit", second: "2-digit" }), time("en-GB", { hourCycle: "h12" }));
  console.log(time("en-US", { weekday: "short", hour: "numeric" }), time("fr-FR", { timeStyle: "medium" }));
}
