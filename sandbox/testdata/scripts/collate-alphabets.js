const sorted = (text) => text.split(" ").sort(Intl.Collator().compare).join(" ");
console.log(sorted("ωμέγα Άλφα αλφα βήτα Σίγμα ήτα ζήτα ς σ"));
console.log(sorted("яблоко Ёж ель Жук йод игла Їжак ґанок дом Юг"));
console.log(sorted("王 李 张 一 中 さくら アメ あめ カ が 한국 가 나"));
console.log(sorted("ไก่ กา เก ขา แมว มา น้ำ"));
console.log(sorted("😀 🍎 🚀 ❤ a 1 Ω я 中 ก א ب क ～"));
