const today = new Date(2026, 1, 28);
for (const u of inputs.users) {
  const joined = new Date(u.joined), anniversary = new Date(joined);
  anniversary.setFullYear(today.getFullYear());
  const years = today.getFullYear() - joined.getFullYear() - (anniversary > today);
  console.log(u.name, years, anniversary, u.age ? `${Math.floor(u.age / 10) * 10}s` : "unknown", u.age < 18);
}
