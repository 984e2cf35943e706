const principal = inputs.tx[10].amount * 10, rate = 0.0725 / 12, months = 6;
const payment = (principal * rate) / (1 - Math.pow(1 + rate, -months));
const usd = (n) => n.toLocaleString("en-US", { style: "currency", currency: "USD" });
for (let m = 1, left = principal; m <= months; m++) {
  const interest = left * rate;
  left = Math.max(0, left - payment + interest);
  console.log(new Date(2025, m, 0).toISOString().split("T")[0], usd(payment), usd(interest), usd(left));
}
