// Package ascii compares names as DuckDB does.
package ascii

// Fold gives the form in which two names are compared. It lowers ASCII letters only.
//
// strings.ToLower would make the Kelvin sign a k, and DuckDB does not. A grant on
// a column spelled with that sign would then give the column "k".
func Fold(name string) string {
	var folded []byte
	for i := range len(name) {
		if c := name[i]; 'A' <= c && c <= 'Z' {
			if folded == nil {
				folded = []byte(name)
			}
			folded[i] = c + 'a' - 'A'
		}
	}
	if folded == nil {
		return name
	}
	return string(folded)
}
