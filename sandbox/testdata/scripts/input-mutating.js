const { users } = inputs, show = (result) => console.log(result, users.map((u) => u.id).join());
show(users.push({ id: 6 }, { id: 7 }));
show(users.shift().id);
show(users.unshift({ id: 0 }, { id: -1 }));
show(users.splice(-3, 1, { id: 8 }, { id: 9 })[0].name);
show(users.copyWithin(0, 3, 5) === users);
show(users.fill({ id: 4 }, -2).reverse().length);
show(users.sort((a, b) => a.id - b.id).pop().id);
show(users.splice(2).length);
