package lake

import (
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
	"github.com/postern-sdk/postern/gateway/internal/lake/text"
)

// hiveNull is how Hive and Spark write NULL in a folder's name.
const hiveNull = "__HIVE_DEFAULT_PARTITION__"

// dataName is the name of a data file in the cache.
const dataName = "data"

// partitionOf reads the key=value folders between a table's folder and a file.
// As in Hive, an empty value is NULL.
func partitionOf(f store.File) ([]text.Field, error) {
	var fields []text.Field
	steps := strings.Split(f.Name, "/")
	for i := 1; i < len(steps)-1; i++ {
		key, value, ok := strings.Cut(steps[i], "=")
		if !ok || key == "" {
			continue
		}
		field := text.Field{Name: unescape(key), Value: unescape(value)}
		if field.Value == hiveNull {
			field.Value = ""
		}
		if !utf8.ValidString(field.Name+"="+field.Value) || strings.ContainsFunc(field.Name, unicode.IsControl) {
			return nil, fault.New(f.Name, "is in a partition folder whose name is not plain UTF-8 text: rename the folder", "")
		}
		if _, twice := valueOf(fields, field.Name); twice {
			return nil, fault.New(f.Name, "is in two partition folders for one column: rename one of them", "")
		}
		fields = append(fields, field)
	}
	return fields, nil
}

// partitionColumns lists the keys of the files' partition folders.
func partitionColumns(files []store.File) (columns []string) {
	for _, f := range files {
		fields, _ := partitionOf(f) // a table with a bad folder is not served
		for _, field := range fields {
			if !slices.Contains(columns, field.Name) {
				columns = append(columns, field.Name)
			}
		}
	}
	return columns
}

func unescape(s string) string {
	if plain, err := url.PathUnescape(s); err == nil {
		return plain
	}
	return s // a bare percent sign
}

func valueOf(fields []text.Field, column string) (string, bool) {
	for _, f := range fields {
		if ascii.Fold(f.Name) == ascii.Fold(column) {
			return f.Value, true
		}
	}
	return "", false
}

// cachedName keeps a file's partition folders, so that its copy is pruned too.
// Nothing else of an object's key reaches the file system.
func cachedName(f store.File) string {
	fields, _ := partitionOf(f) // reported when the table is put together
	name := ""
	for _, field := range fields {
		step := url.PathEscape(field.Name) + "=" + strings.ReplaceAll(url.QueryEscape(field.Value), "+", "%20")
		if field.Value == "" {
			step += hiveNull
		}
		if name += step + "/"; len(step) > 200 || len(name) > 600 {
			return dataName
		}
	}
	return name + dataName
}

// hiveKeys returns the keys that DuckDB, with hive_partitioning on, would find
// in a part's path, or nil unless it would get the part's partition right. It
// reads every folder from the root of the file system, prefers the outermost
// for a key, lets a folder override the file's own column, ends a step at a
// backslash or a question mark, and throws on a bad escape.
func hiveKeys(p part) []string {
	var found []text.Field
	var keys []string
	steps := strings.Split(p.path, "/")
	for _, step := range steps[:len(steps)-1] {
		key, value, ok := strings.Cut(step, "=")
		if !ok {
			continue
		}
		plain, err := url.PathUnescape(value)
		_, twice := valueOf(found, key)
		if err != nil || !utf8.ValidString(plain) || key == "" || value == "" || strings.ContainsAny(key+value, "=?\\\n") ||
			twice || p.schema.has(key) || slices.Contains(virtualColumns, ascii.Fold(key)) {
			return nil
		}
		if value == hiveNull {
			plain = ""
		}
		found, keys = append(found, text.Field{Name: key, Value: plain}), append(keys, key)
	}
	// Keys from above the table do no harm, since no scan selects them.
	above := len(found) - len(p.partition)
	if len(p.partition) == 0 || above < 0 || !slices.Equal(found[above:], p.partition) || strings.Contains(steps[len(steps)-1], `\`) {
		return nil
	}
	return keys
}

var plainInteger = regexp.MustCompile(`^(0|-?[1-9][0-9]{0,14})$`)

var plainDecimal = regexp.MustCompile(`^-?(0|[1-9][0-9]{0,17})(?:\.([0-9]{1,9}))?$`)

// decimalOf gives a type that holds some values, or "" if they are no numbers. If two
// are one number written in two ways, as 1.1 and 1.10 are, they are more likely versions.
func decimalOf(values []string) string {
	scale, spelling := 0, map[string]string{}
	for _, value := range values {
		match := plainDecimal.FindStringSubmatch(value)
		if match == nil {
			return ""
		}
		number := value
		if match[2] != "" {
			number = strings.TrimSuffix(strings.TrimRight(value, "0"), ".")
		}
		if other, seen := spelling[number]; seen && other != value {
			return ""
		}
		scale, spelling[number] = max(scale, len(match[2])), value
	}
	if scale == 0 {
		return ""
	}
	return string(text.Decimal(18, scale))
}

func isNoNumber(value string) bool {
	_, err := strconv.ParseFloat(value, 64)
	return err != nil
}

// partitionType types a partition column by the rules for text: 007 stays text.
func (b *build) partitionType(column string, parts []part) (string, error) {
	plain, integers, dates, some := true, true, true, false
	var values []string
	for _, p := range parts {
		// DuckDB writes the word NULL, which TRY_CAST then makes NULL.
		if value, _ := valueOf(p.partition, column); value != "" && value != "NULL" {
			_, intErr := strconv.ParseInt(value, 10, 64)
			day, dateErr := time.Parse(time.DateOnly, value)
			plain, integers = plain && plainInteger.MatchString(value), integers && intErr == nil
			dates, some = dates && dateErr == nil && day.Year() > 0, true
			values = append(values, value)
		}
	}
	declared, ok := b.reader.TypeOf(column)
	switch {
	case declared == text.Bigint && integers, !ok && some && plain:
		return string(text.Bigint), nil
	case declared == text.Date && dates, !ok && some && dates:
		return string(text.Date), nil
	case !ok && b.version == text.Version2 && decimalOf(values) != "":
		return decimalOf(values), nil
	case !ok && b.version == text.Version2 && some && !integers && !slices.ContainsFunc(values, isNoNumber):
		const note = "partition column %q is kept as text, since its numbers could be versions or are not plain: cast it to compare it"
		b.notes = append(b.notes, fmt.Sprintf(note, column))
		return string(text.Varchar), nil
	case declared == text.Varchar, !ok:
		return string(text.Varchar), nil
	}
	return "", fault.New(b.source.entry.Name, "has a partition column whose values do not fit the type given in postern.toml: under types, use VARCHAR, BIGINT or DATE", fmt.Sprintf("column %q", column))
}
