for (const row of inputs.kinds) console.log(row);
console.log(Object.values(inputs.kinds[0]).map((v) => typeof v));
console.log(new Date(inputs.kinds[0].at), new Date(inputs.kinds[2].at));
console.log(inputs.kinds.map((r) => r.blob && Array.from(atob(r.blob), (c) => c.charCodeAt(0))));
