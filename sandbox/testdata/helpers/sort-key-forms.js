const ids = (...keys) => sortBy(inputs.users, ...keys).map((u) => u.id).join("");
console.log(ids("age"), ids("-age"), ids("name"), ids("region", "-id"), ids(["-region", "joined"]), ids("-active"));
console.log(ids((u) => -u.id), ids("active", (u) => u.name.length), ids([(u) => u.tags.length, "-age"], "id"));
console.log(ids("tags"), ids("-address"), ids(() => 0), inputs.users.map((u) => u.id));
