package policy

import "fmt"

// A Mask hides part of a value. The zero Mask is no mask. Every mask leaves
// NULL as NULL.
type Mask struct {
	Kind MaskKind
	N    int64 // at least 1; unused by Hash
	// Domain is for Hash. Equal values have equal hashes only within one domain.
	// It is empty for a plain hash.
	Domain string
}

// A MaskKind is a mask's name in the policy language.
type MaskKind string

// The masks.
const (
	// First gives the first N characters of the value's text, then "****".
	// A text of N characters or fewer gives "****" alone.
	First MaskKind = "first"
	// Last is like First, from the other end: "****6789".
	Last MaskKind = "last"
	// Bucket rounds a number down to a multiple of N. Anything else is NULL.
	Bucket MaskKind = "bucket"
	// Hash gives 64 hex digits: the HMAC-SHA-256 of the value's text.
	Hash MaskKind = "hash"
)

// maxMaskArgument bounds N, so that no engine's function can throw on it.
var maxMaskArgument = map[MaskKind]int64{First: 1000, Last: 1000, Bucket: 1e18}

// String gives the mask as a policy writes it, such as "last(4)".
func (m Mask) String() string {
	if m.Domain != "" {
		return fmt.Sprintf("%s(%q)", m.Kind, m.Domain)
	}
	if m.Kind == "" || m.Kind == Hash {
		return string(m.Kind)
	}
	return fmt.Sprintf("%s(%d)", m.Kind, m.N)
}

// checkMasks refuses two masks on one principal's column, whatever the grants'
// clauses: first(5) under one task and last(4) under another add up to the value.
func checkMasks(grants []*grant) *SyntaxError {
	seen := map[heldColumn]*grantedColumn{}
	for _, g := range grants {
		for i := range g.columns {
			c := &g.columns[i]
			if c.mask == (Mask{}) {
				continue
			}
			key := g.holds(*c)
			if earlier := seen[key]; earlier == nil {
				seen[key] = c
			} else if earlier.mask != c.mask {
				return c.at.errorf("%s has %s.%s as %s here, but as %s on line %d; use one mask for a principal's column",
					brief(g.principal), brief(g.table.text), brief(c.text), c.mask, earlier.mask, earlier.at.line)
			}
		}
	}
	return nil
}
