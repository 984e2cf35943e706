const compare = (a, b) => a.localeCompare(b, "en-US");
console.log([..." !\"#$%&'()*+,-./09:;<=>?@AZ[\\]^_`az{|}~"].sort(compare).join(""));
console.log(["co-op", "coop", "co op", "co_op", "Co.op", "O'Neil", "ONeil", "O’Neil", "Oa", "_x", "#1"].sort(compare));
console.log([..."€£¥$–—…«¿§©°±×"].sort(compare).join(""), compare("a\tb", "a b"), compare("a\u200bb", "ab"));
console.log(compare("null", null), compare("undefined"), compare("10", 9));
