const cities = { EU: ["europe", "lisbon"], US: ["america", "los angeles"], null: ["asia", "hong kong"] };
const title = (s) => s.replace(/\b\w/g, (c) => c.toUpperCase()).replace(" ", "_");
const key = ["time", "Zone"].join("");
for (const u of inputs.users) {
  const zone = cities[u.region].map(title).join("/");
  console.log(zone, new Date(u.joined)["toLocale" + "String"]("en-GB", { [key]: zone }));
}
console.log([-9, 3, 11].map((n) => new Date(0).toLocaleTimeString("de-DE",
  { [key]: `Etc/GMT${n > 0 ? "+" : ""}${n}` })));
try { new Date(0).toLocaleString("en-US", { [key]: "Mars/Olympus" }); } catch (e) { console.log(e.name, e.message); }
