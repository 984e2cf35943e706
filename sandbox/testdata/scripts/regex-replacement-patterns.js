for (const to of ["$$", "$&$&", "$`", "$'", "$1", "$2", "$01", "$10", "$0", "$<x>", "$"]) {
  console.log(to, "a-b".replace(/(-)/, to), "a-b".replace("-", to), "a-b-c".replaceAll("-", to));
}
console.log("abc".replaceAll("", "."), "abc".replace(/x*/g, "-"), "1234567.89".replace(/\B(?=(\d{3})+(?!\d))/g, ","));
try { "a".replaceAll(/a/, ""); } catch (e) { console.log(e.name); }
