const months = Array.from({ length: 12 }, (_, m) => new Date(2024, m, m + 1));
for (const locale of ["en-US", "en-GB"]) {
  for (const width of ["long", "short", "narrow"]) {
    console.log(months.map((d) => d.toLocaleString(locale, { month: width })).join(" "));
    console.log(months.slice(0, 5).map((d) => d.toLocaleString(locale, { weekday: width })).join(" "));
  }
  console.log(["long", "medium", "short"].map((dateStyle) => months[8].toLocaleDateString(locale, { dateStyle })));
}
