const natural = new Intl.Collator(undefined, { numeric: true }).compare;
console.log(["file10", "file2", "File1", "file", "file2b", "file2a", "file 3"].sort(natural));
console.log(["1.10.0", "1.2.0", "1.2", "1.9.12", "10", "9", "-5", "-10", "1,000"].sort(natural));
console.log(["99999999999999999999", "100000000000000000000", "5"].sort(natural), [10, 9, 100].sort(natural));
console.log(["file10", "file2", "10", "9"].sort(new Intl.Collator().compare), natural("a007", "a8"));
