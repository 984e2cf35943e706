type Cents = bigint & { readonly brand: unique symbol };
const cents = (amount: number): Cents => BigInt(Math.round(amount * 100)) as Cents;
const show = (c: bigint): string => `${(c / 100n).toLocaleString("en-US")}.${String(c % 100n).padStart(2, "0")}`;
const total: bigint = inputs.tx.map((t) => cents(t.amount)).reduce<bigint>((a, b) => a + b, 0n);
console.log(total, show(total), show((total * 10_725n ** 30n) / 10_000n ** 30n), show(total * 10n ** 18n));
