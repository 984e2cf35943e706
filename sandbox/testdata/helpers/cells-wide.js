for (const column of ["int", "huge", "decimal"]) console.log(inputs.wide.map((r) => r[column]));
console.log(JSON.stringify(inputs.wide.slice(0, 3)));
console.log(inputs.wide[1].int + 1n, inputs.wide[2].int.toLocaleString(), inputs.wide[2].decimal + 1);
console.log(new Intl.NumberFormat("en-US", { style: "currency", currency: "USD" }).format(inputs.wide[2].decimal));
