const { blob } = inputs.kinds[0];
const bytes = Uint8Array.from(atob(blob), (c) => c.charCodeAt(0));
console.log(bytes);
return bytes;
