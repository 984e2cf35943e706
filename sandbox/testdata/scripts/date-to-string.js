for (const ms of [0, -1, 951782400000, -2208988800000, -62135596800000, 253402300800000, -1e14, 8.64e15]) {
  const d = new Date(ms);
  console.log(d.toISOString(), "|", d.toUTCString(), "|", d.toDateString(), "|", d.toTimeString().slice(0, 17));
}
const d = new Date(1709618828000);
console.log(String(d).split(" (")[0], Date.parse(d.toString()), Date.parse(d.toUTCString()), typeof (d + 1), d - 1);
