const options = { year: "numeric", month: "2-digit", day: "2-digit", hour: "2-digit", minute: "2-digit" };
for (const locale of ["en-US", "en-GB", "de-DE", "fr-FR", "sv-SE"]) {
  const f = new Intl.DateTimeFormat(locale, { ...options, timeZone: "Asia/Dubai" });
  console.log(f.formatToParts(1709236800000).map((p) => `${p.type[0]}=${p.value.replace(/\s/g, "_")}`).join(" "));
  console.log(f.resolvedOptions().timeZone, f.resolvedOptions().locale);
}
