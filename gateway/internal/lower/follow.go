package lower

import (
	"fmt"

	"github.com/postern-sdk/postern/gateway/plan"
)

// The gateway puts the predicates below into a view, in place of each [plan.InTable].
// They are predicates by what they embed. [plan.Rewrite] refuses both in a plan.

// InKeys is true where a column equals one of the values that a query gives.
type InKeys struct {
	plan.InTable
	Keys string // a query with one column, called key, that has no NULL
	Type string // of that column; see [ComparedAs]
}

// NotFalse is true where a predicate is true or NULL, and false elsewhere.
type NotFalse struct{ plan.Predicate }

// Class is the same for two types whose values can be equal, and empty for one that cannot be a key.
// Text and numbers are apart, since "007" may or may not be 7.
func Class(typ string) string {
	switch _, isExact := exactType(typ); {
	case isExact, isFloat(typ):
		return "number"
	case typ == "UUID":
		return "VARCHAR"
	case isPlain(typ):
		return typ
	}
	return ""
}

// CanMatch reports whether a column can be compared with the keys of another table.
func CanMatch(columnType, keyType string) bool {
	return Class(columnType) != "" && Class(columnType) == Class(keyType)
}

// ComparedAs gives the type in which a column is compared with keys. A UUID has many spellings as text.
func ComparedAs(columnType, keyType string) string {
	if keyType == "UUID" {
		return keyType
	}
	return columnType
}

// KeysAs returns a query for [InKeys], from one that gives a column of another table.
// It leaves out each key that the type cannot hold exactly, and cannot throw.
func KeysAs(typ, query, keyType string) string {
	cast := func(sql, to string) string {
		// A direct cast between a float and a wide decimal is off in its last digits.
		if isFloat(typ) != isFloat(keyType) {
			sql += "::VARCHAR"
		}
		return "TRY_CAST(" + sql + " AS " + to + ")"
	}
	key, exact := cast("stored", typ), "true"
	if typ != keyType && typ != "UUID" {
		// A cast would round 1.5 to 2, and so match a row that it should not.
		exact = cast(key, keyType) + " = stored"
	}
	return fmt.Sprintf("SELECT %s AS key FROM (%s) AS keys(stored) WHERE %[1]s IS NOT NULL AND %[3]s", key, query, exact)
}
