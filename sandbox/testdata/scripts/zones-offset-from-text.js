const at = new Date(inputs.tx[7].timestamp);
for (const timeZone of ["Asia/Tokyo", "America/Mexico_City", "Asia/Kabul", "Pacific/Fiji", "Atlantic/Azores"]) {
  const local = new Date(at.toLocaleString("en-US", { timeZone }));
  console.log(timeZone, (local - at) / 6e4, local.getHours(), at.toLocaleDateString("en-CA", { timeZone }));
}
