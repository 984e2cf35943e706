for (const rows of [[["a", "b"], [1], [], [1, 2, 3]], [1, "two", null], [{ a: 1 }, { b: 2, a: 3 }, {}], [], [{}],
  [{ b: 1, 2: 2, 1: 3 }], [[1], { a: 1 }], Object.entries({ x: 1, y: [2] }), [new Date(0)], [{ a: null }]]) {
  console.log(JSON.stringify(toCSV(rows)));
}
