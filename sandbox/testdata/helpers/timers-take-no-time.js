const start = Date.now(), sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
console.log(performance.now(), typeof setTimeout(() => console.log("a day later", performance.now()), 864e5));
await sleep(1500);
await sleep(0);
console.log(performance.now(), Date.now() - start, start % 60_000);
