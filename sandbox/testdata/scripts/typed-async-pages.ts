async function* pages<T>(rows: T[], size: number): AsyncGenerator<T[], void, undefined> {
  try {
    for (let i = 0; i < rows.length; i += size) yield await Promise.resolve(rows.slice(i, i + size));
  } finally { console.log("closed"); }
}
for await (const page of pages<Row>(inputs.tx, 16)) {
  console.log(page.length, page[0].txn_id);
  if (page[0].txn_id > 30) break;
}
return { done: true } as { done: boolean };
