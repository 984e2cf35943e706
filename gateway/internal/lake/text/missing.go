package text

// isMissing knows the words for no value that version 1 knows. It reads them as
// NULL only in a column whose type was declared.
func isMissing(s string) bool {
	switch s {
	case "NA", "N/A", "n/a", "#N/A", "NULL", "null", "None", `\N`, "-":
		return true
	}
	return false
}

// mayBeMissing knows the words that version 2 reads as NULL among numbers, dates
// or Booleans. Among text they may be values: NA is also Namibia.
func mayBeMissing(s string) bool {
	switch s {
	case "na", "n.a.", "N.A.", "<NA>", "NaT", "Null", "(null)", "nil", "--", "–", "—", "?", ".", "..":
		return true
	case "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!": // a spreadsheet's errors
		return true
	}
	return isMissing(s)
}

// isNullWord knows how databases write NULL. Version 2 reads it so among text too.
func isNullWord(c cell) bool {
	return c.kind == untyped && (c.text == "NULL" || c.text == `\N`)
}
