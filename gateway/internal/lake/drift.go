package lake

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
)

// typeAcross chooses one type for a column of Parquet files that may differ in it. Where the
// types alone do not show that every value fits, it reads the values to see.
// Unlike holds one of the parts for each schema.
func (b *build) typeAcross(ctx context.Context, column string, unlike, parts []part) (string, error) {
	var types, firstFiles []string
	for _, p := range unlike {
		if own, ok := p.schema.find(column); ok && !slices.Contains(types, own.Type) {
			types, firstFiles = append(types, own.Type), append(firstFiles, p.file.Name)
		}
	}
	wide, clash := reduce(types, widen)
	if clash == 0 {
		return wide, nil
	}
	// The type that clashes is shown beside the widest before it.
	before, _ := reduce(types[:clash], widen)
	other := max(0, slices.Index(types, before))
	detail := fmt.Sprintf("column %q is %s in %q and %s in %q",
		column, types[other], firstFiles[other], types[clash], firstFiles[clash])
	var tried string
	for _, prefer := range []preference{finer, coarser} {
		candidate, clash := reduce(types, prefer.merge)
		if clash > 0 || candidate == tried {
			break
		}
		if fits, err := b.valuesFit(ctx, column, candidate, parts); err != nil || fits {
			b.notes = append(b.notes, fmt.Sprintf("%s, and is read as %s, which changes no value", detail, candidate))
			return candidate, err
		}
		tried = candidate
	}
	if tried != "" {
		return "", lastingFault{b.typesDisagree(detail + ", and no one type holds all its values")}
	}
	return "", b.typesDisagree(detail)
}

func (b *build) typesDisagree(detail string) *Error {
	return fault.New(b.source.entry.Name, "has files that disagree on a column's type: rewrite them with one type", detail)
}

// reduce combines types into one. If it cannot, clash is the place of the first that does not combine.
func reduce(types []string, combine func(a, b string) (string, bool)) (result string, clash int) {
	result = types[0]
	for i := 1; i < len(types); i++ {
		var ok bool
		if result, ok = combine(result, types[i]); !ok {
			return "", i
		}
	}
	return result, 0
}

// valuesFit reports whether every value of a column comes back the same from the type wide.
func (b *build) valuesFit(ctx context.Context, column, wide string, parts []part) (bool, error) {
	var types []string
	files, paths := map[string][]store.File{}, map[store.File]string{}
	for _, p := range parts {
		own, ok := p.schema.find(column)
		if sure, holds := widen(own.Type, wide); !ok || holds && sure == wide {
			continue
		}
		if files[own.Type] == nil {
			types = append(types, own.Type)
		}
		files[own.Type], paths[p.file] = append(files[own.Type], p.file), p.path
	}
	for _, own := range types {
		for _, run := range batches(files[own]) {
			var fits bool
			key := b.key("fits", run, ascii.Fold(column), wide)
			if !b.cache.Load(key, &fits) {
				var at []string
				for _, f := range run {
					at = append(at, paths[f])
				}
				var err error
				if fits, err = b.survivesCast(ctx, at, column, own, wide); err != nil {
					return false, err
				}
				b.cache.Save(key, fits)
			}
			if !fits {
				return false, nil
			}
		}
	}
	return true, nil
}

// survivesCast reads a column from files in all of which it has the type own.
func (b *build) survivesCast(ctx context.Context, paths []string, column, own, wide string) (bool, error) {
	scans := make([]string, len(paths))
	for i, path := range paths {
		scans[i] = fmt.Sprintf("SELECT %s AS v FROM %s", duck.Ident(column), duck.ReadParquet(path))
	}
	result, err := b.query(ctx, fmt.Sprintf(
		"SELECT count(*) FILTER (v IS DISTINCT FROM TRY_CAST(TRY_CAST(v AS %s) AS %s)) AS changed FROM (%s)",
		wide, own, strings.Join(scans, " UNION ALL ")))
	failure, failed := errors.AsType[*engineError](err)
	switch {
	case failed && slices.Contains([]string{"Conversion", "Binder", "Mismatch Type", "Out of Range"}, failure.kind):
		return false, nil // some casts throw, even under TRY_CAST
	case failed:
		cause := "has Parquet files whose values could not be read to settle a column's type: copy them again"
		return false, fault.New(b.source.entry.Name, cause, fmt.Sprintf("column %q: %v", column, err))
	case err != nil:
		return false, err
	}
	return result.Row(0).Int("changed") == 0, nil
}
