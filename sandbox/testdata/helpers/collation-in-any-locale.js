const words = ["zon", "äng", "Åsa", "ödla", "apa", "chata", "cuna", "hora", "ñu", "nube"];
for (const locale of ["en", "sv-SE", "cs", "es", "ja"]) {
  console.log(locale, words.toSorted(new Intl.Collator(locale).compare).join(" "));
}
console.log("ä".localeCompare("z", "sv"), "ı".localeCompare("I", "tr"));
