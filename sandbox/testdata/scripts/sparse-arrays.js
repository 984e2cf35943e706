const byCard = [];
for (const t of inputs.tx.slice(0, 3)) byCard[t.card_id] = t.amount;
console.log(byCard.length, Object.keys(byCard), byCard.join(), JSON.stringify(byCard), byCard.filter(() => true));
console.log(byCard.indexOf(undefined), byCard.includes(undefined), byCard.flat(), Array(3).join("-"));
console.log(Object.keys(byCard.map(String)), Object.keys(byCard.sort()), [NaN].includes(NaN), Array.of(3));
