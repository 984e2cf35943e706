for (const s of ["Straße", "İstanbul", "ΟΔΟΣ ΟΔΟΣ", "ǆ", "ﬁn", "ŉ", "Ÿÿµ", "𐐀𐐨"]) {
  console.log(s.toUpperCase(), s.toLowerCase(), s.toUpperCase().length, s.toLocaleLowerCase().length);
}
for (const form of ["NFC", "NFD", "NFKC", "NFKD"]) console.log(form, escape("é\u212bﬁ²한Ａ".normalize(form)));
