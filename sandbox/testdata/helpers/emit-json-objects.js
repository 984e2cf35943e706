class Money { #hidden = 1; cents = 5; get dollars() { return 0.05; } }
emit("llm", [new Money(), Object.create({ inherited: 1 }), Object.assign(Object.create(null), { bare: 1 })]);
emit("llm", { get computed() { return 1; }, a: { toJSON: () => undefined }, b: { toJSON: () => ({ n: 1n }) } });
emit("llm", { row: inputs.kinds[0], rows: [inputs.repeats, inputs.empty], view: new Proxy({ p: 1 }, {}) });
emit("llm", Object.groupBy(inputs.repeats, (r) => r.id));
emit("llm", Map.groupBy(inputs.repeats, (r) => r.id > 1));
emit("llm", { steps: (function* () { yield 1; yield 2; })(), extra: Object.assign([1], { named: 2 }) });
