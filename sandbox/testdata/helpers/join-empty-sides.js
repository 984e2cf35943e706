const some = [{ id: 1, a: "x" }];
for (const nothing of [inputs.empty, []]) {
  for (const how of ["inner", "left"]) {
    console.log(how, [toCSV(join(some, nothing, "id", { how })), toCSV(join(nothing, some, "id", { how }))]);
  }
}
return join(some, inputs.empty, "id", { how: "left" });
