function show(value: number, digits?: number): string;
function show(value: Date): string;
function show(value: string[]): string;
function show(value: number | Date | string[], digits: number = 1): string {
  if (typeof value === "number") return value.toFixed(digits);
  return value instanceof Date ? value.toUTCString() : value.join("+");
}
console.log(show(inputs.tx[2].amount), show(new Date(inputs.users[0].joined)), show(inputs.users[0].tags),
  show.length);
