console.log("a1α".match(/\p{Script=Greek}/u)[0], inputs.users.map((u) => /\p{Script=Han}/u.test(u.name)));
console.log("a😀".match(/\p{Emoji}/u)[0], inputs.users[3].name.replace(/\p{Extended_Pictographic}/gu, "*"));
const parted = inputs.users[1].name.normalize("NFD");
console.log(parted.replace(/\p{Diacritic}/gu, ""), parted.replace(/\p{M}/gu, ""), "é1".match(/[^\p{Letter}\s]/u)[0]);
console.log(/(a*)*/.exec("b")[1], /a.b/.test("a\rb"), "a\r\nb".match(/^.*$/gm));
