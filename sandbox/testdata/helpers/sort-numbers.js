for (const key of ["x", "-x"]) console.log(sortBy(inputs.floats, key).map((r) => r.x));
for (const column of ["int", "huge", "decimal"]) console.log(sortBy(inputs.wide, column).map((r) => r[column]));
console.log(sortBy(inputs.wide, "-int").map((r) => r.int));
console.log(sortBy(inputs.wide, (r) => r.decimal).map((r) => r.decimal));
