const sleep = (ms, value) => new Promise((resolve) => setTimeout(resolve, ms, value));
setTimeout((a, b) => console.log("late", a, b), 300, 1, 2);
clearTimeout(setTimeout(() => console.log("never"), 5));
setTimeout(() => { console.log("first"); Promise.resolve().then(() => console.log("between")); }, 0);
setTimeout(() => console.log("second"), 0);
console.log(await Promise.race([sleep(200, "slow"), sleep(20, "quick")]));
inputs.users.forEach(async (u) => console.log(await u.id));
console.log("end of script");
