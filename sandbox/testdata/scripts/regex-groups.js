const pattern = /(?<year>\d{4})-(?<month>\d\d)(?:-(?<day>\d\d))?/;
const match = pattern.exec("due 2025-03, paid");
console.log([...match], match.index, match.input, { ...match.groups });
console.log(inputs.users.map((u) => u.joined.replace(pattern, "$<day>/$<month>/$<year>")));
console.log("2025-03-04".replace(pattern, (...args) => JSON.stringify(args.slice(1))));
console.log(/(?<q>['"]).*?\k<q>/.exec(inputs.users[2].name)[0], /(\w)\1/.exec("Books")[0], /(a)|(b)/.exec("b")[1]);
