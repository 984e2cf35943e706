package lower

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/plan"
	"github.com/postern-sdk/postern/gateway/policy"
	"github.com/postern-sdk/postern/gateway/table"
)

// A View is the SQL for what one caller may see of one table.
type View struct {
	Columns []table.Column // as the caller sees them
	Misfits []string       // comparisons that never hold, because of their types

	selects, where string
	hides          bool // some row or cell of the columns that it reads
}

// NewView lowers a policy's view of a table whose columns are source. hashKey
// is the key of the hash mask, at most 64 bytes.
func NewView(view policy.View, source []table.Column, hashKey []byte) View {
	c := conditions{fields: make([]field, len(source)), ofGrants: true}
	byName := make(map[string]field, len(source))
	for i, column := range source {
		// Qualified, so that a column that has gone missing cannot bind to another.
		c.fields[i] = field{column.Name, "source." + duck.Ident(column.Name), column.Type}
		byName[column.Name] = c.fields[i]
	}
	var out View
	selects := make([]string, len(view.Columns))
	for i, column := range view.Columns {
		f := c.cell(column, byName[column.Name], hashKey)
		out.hides = out.hides || !always(column.Clear)
		selects[i] = f.sql + " AS " + duck.Ident(f.name)
		out.Columns = append(out.Columns, table.Column{Name: f.name, Type: f.typ})
	}
	out.selects = cmp.Or(strings.Join(selects, ", "), "true")
	if view.Rows != nil {
		out.where, out.hides = " WHERE "+c.sql(view.Rows), true
	}
	out.Misfits = c.misfits
	return out
}

// Hides reports whether the view has a row filter, a mask or a hidden cell.
func (v View) Hides() bool { return v.hides }

// Select returns the view as a query on a table expression.
func (v View) Select(from string) string {
	return "SELECT " + v.selects + " FROM " + from + " AS source" + v.where
}

// Stub returns a query with the given columns and one row of NULLs.
// An error met on stubs cannot hold a cell, a path or a filter.
func Stub(columns []table.Column) string {
	nulls, names := make([]string, len(columns)), make([]string, len(columns))
	for i, column := range columns {
		nulls[i], names[i] = "NULL::"+column.Type, duck.Ident(column.Name)
	}
	return "FROM (VALUES (" + strings.Join(nulls, ", ") + ")) AS source(" + strings.Join(names, ", ") + ")"
}

// ShowsWhole reports whether a view has a column in the clear on each of its rows.
func ShowsWhole(view policy.View, column string) bool {
	return slices.ContainsFunc(view.Columns, func(c policy.Column) bool {
		return ascii.Fold(c.Name) == ascii.Fold(column) && always(c.Clear)
	})
}

// cell writes the cell rule: clear, else masked, else NULL.
func (c *conditions) cell(column policy.Column, value field, hashKey []byte) field {
	if value.typ == "VARIANT" { // which the engine's interface cannot hand out
		value.sql, value.typ = value.sql+"::JSON", "JSON"
	}
	if always(column.Clear) {
		return value
	}
	masked := mask(column.Mask, value, hashKey)
	switch {
	case column.Clear == nil && always(column.Masked):
		return masked
	case column.Clear == nil:
		masked.sql = fmt.Sprintf("CASE WHEN %s THEN %s END", c.sql(column.Masked), masked.sql)
		return masked
	case column.Masked == nil:
		value.sql = fmt.Sprintf("CASE WHEN %s THEN %s END", c.sql(column.Clear), value.sql)
		return value
	default:
		sql := fmt.Sprintf("CASE WHEN %s THEN %s WHEN %s THEN %s END", c.sql(column.Clear), asText(value), c.sql(column.Masked), asText(masked))
		return field{value.name, sql, "VARCHAR"}
	}
}

func always(p plan.Predicate) bool {
	terms, isAnd := p.(plan.And)
	return isAnd && len(terms) == 0
}

func asText(f field) string {
	if f.typ == "VARCHAR" {
		return f.sql
	}
	return "TRY(" + f.sql + "::VARCHAR)" // TRY_CAST still throws on a timestamp out of range
}

func mask(m policy.Mask, f field, hashKey []byte) field {
	text, sql := asText(f), "NULL::VARCHAR"
	n := min(m.N, 1<<30) // left and right throw on a count past 32 bits
	switch m.Kind {
	case policy.First:
		sql = fmt.Sprintf("CASE WHEN length(%s) > %d THEN left(%[1]s, %[2]d) || '****' WHEN %[1]s IS NOT NULL THEN '****' END", text, n)
	case policy.Last:
		sql = fmt.Sprintf("CASE WHEN length(%s) > %d THEN '****' || right(%[1]s, %[2]d) WHEN %[1]s IS NOT NULL THEN '****' END", text, n)
	case policy.Hash:
		key := keyFor(m.Domain, hashKey)
		// HMAC-SHA-256, spelled out so that the engine has no function for it to call.
		sql = fmt.Sprintf("sha256(unhex('%s') || unhex(sha256(unhex('%s') || encode(%s))))", padded(key, 0x5c), padded(key, 0x36), text)
	case policy.Bucket:
		return bucket(f, m.N)
	}
	return field{f.name, sql, "VARCHAR"}
}

// keyFor gives each join domain a key of its own. It is not the plain hash of the
// domain's name, which anyone who can put that name in a cell could read.
func keyFor(domain string, hashKey []byte) []byte {
	if domain == "" {
		return hashKey
	}
	mac := hmac.New(sha256.New, hashKey)
	mac.Write([]byte("\xff" + domain)) // no cell's text has this byte, which is not UTF-8
	return mac.Sum(nil)
}

func padded(key []byte, pad byte) string {
	block := make([]byte, 64)
	copy(block, key)
	for i := range block {
		block[i] ^= pad
	}
	return hex.EncodeToString(block)
}

// bucket rounds down, negative numbers too, in a type with room to do so.
func bucket(f field, n int64) field {
	t, isExact := exactType(f.typ)
	switch {
	case isFloat(f.typ):
		// Adding zero turns -0 into 0, which would otherwise tell -0 from 0.5.
		return field{f.name, fmt.Sprintf("CASE WHEN isfinite(%s) THEN TRY(floor(%[1]s::DOUBLE / %d) * %[2]d + 0) END", f.sql, n), "DOUBLE"}
	case isExact:
		whole, typ := f.sql, "BIGINT"
		if decimalType.MatchString(f.typ) {
			whole = "floor(" + whole + ")"
		}
		if t.high.BitLen() > 63 {
			typ = "HUGEINT"
		}
		return field{f.name, fmt.Sprintf("TRY((%s::HUGEINT - (%[1]s::HUGEINT %% %d + %[2]d) %% %[2]d)::%s)", whole, n, typ), typ}
	default:
		return field{f.name, "NULL::VARCHAR", "VARCHAR"}
	}
}
