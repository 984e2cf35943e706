async function totals() {
  const rows = await aggregate(inputs.wide, "group", { total: "sum(int)" });
  return new Map(rows.map((r) => [r.group, r.total]));
}
return totals();
