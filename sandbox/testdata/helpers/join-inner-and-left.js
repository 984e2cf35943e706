const early = inputs.tx.slice(0, 5);
console.table(join(early, inputs.users, { card_id: "id" }));
console.table(join(early, inputs.users, { card_id: "id" }, { how: "left" }), ["txn_id", "id", "name", "tags"]);
console.log(join(inputs.users, inputs.tx, { id: "card_id" }, { how: "inner" }).map((r) => r.txn_id).join());
emit("llm", join(inputs.users, inputs.users, ["region", "active"], { how: undefined }).map((r) => [r.id, r.id_1]));
