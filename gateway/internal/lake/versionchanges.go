package lake

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/lake/text"
)

// VersionChanges says what moving to the latest version would change, a line for each column
// or table. It is for the operator. It reads each text table once more, and converts nothing.
func (l *Lake) VersionChanges(ctx context.Context) (lines []string, _ error) {
	if l.version == text.Version2 {
		return nil, nil
	}
	c, err := l.currentCatalog(ctx)
	if err != nil {
		return nil, err
	}
	names, err := l.namesIn(ctx, c)
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		changes, err := l.changesTo(ctx, name)
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		} else if err != nil {
			changes = []string{"could not be compared: " + err.Error()}
		}
		for _, change := range changes {
			lines = append(lines, name+": "+change)
		}
	}
	return lines, nil
}

func (l *Lake) changesTo(ctx context.Context, name string) (_ []string, err error) {
	defer recoverAsFault(name, &err)
	s, err := l.find(ctx, ascii.Fold(name))
	switch {
	case err != nil:
		return nil, err
	case s.err != nil, s.sheet != "": // which every version reads alike
		return nil, nil
	case s.note != "":
		return []string{"would be refused, since a sheet's table has its name"}, nil
	}
	now, errNow := l.planUnder(ctx, s, text.Version1)
	then, errThen := l.planUnder(ctx, s, text.Version2)
	if _, explained := errors.AsType[*Error](errThen); errThen != nil && errNow == nil && !explained {
		return nil, errThen
	}
	switch {
	case errNow != nil && errThen != nil:
		return nil, nil
	case errNow != nil:
		return []string{"could be read"}, nil
	case errThen != nil:
		return []string{"would be refused: " + errThen.Error()}, nil
	}
	return now.changesTo(then), nil
}

// planUnder gives an empty plan for a Parquet table, which every version reads alike.
func (l *Lake) planUnder(ctx context.Context, s *origin, version text.Version) (textPlan, error) {
	listing, err := l.store.Walk(ctx, s.entry)
	if err != nil {
		return textPlan{}, err
	}
	b := l.newBuild(s)
	b.version = version
	files, err := b.prepare(listing.Files)
	if err != nil || formatOf(files[0]) == parquet {
		return textPlan{}, err
	}
	c, err := b.newConversion("comparing versions of", files)
	if err != nil {
		return textPlan{}, err
	}
	listing.Settle()
	plan, err := c.plan(ctx, batches(files))
	if lasting, ok := errors.AsType[lastingFault](err); ok {
		err = lasting.fault
	}
	return plan, err
}

func (now textPlan) changesTo(then textPlan) (changes []string) {
	if then.profile.Unwrapped > now.profile.Unwrapped {
		changes = append(changes, "its rows would be taken from inside its JSON object")
	}
	if then.profile.Escaped > now.profile.Escaped {
		changes = append(changes, "backslashes in its cells would be read as escapes")
	}
	placeIn := func(columns []text.Column, name string) int {
		return slices.IndexFunc(columns, func(c text.Column) bool { return c.Name == name })
	}
	for _, old := range now.columns {
		if i := placeIn(then.columns, old.Name); i < 0 {
			changes = append(changes, fmt.Sprintf("column %q would be gone", old.Name))
		} else if change := columnChange(old, then.columns[i]); change != "" {
			changes = append(changes, fmt.Sprintf("column %q %s", old.Name, change))
		}
	}
	for _, c := range then.columns {
		if placeIn(now.columns, c.Name) < 0 {
			changes = append(changes, fmt.Sprintf("column %q would be new, as %s", c.Name, c.Type))
		}
	}
	return changes
}

func columnChange(now, then text.Column) string {
	var change string
	if now.Type != then.Type {
		change = fmt.Sprintf("would go from %s to %s", now.Type, then.Type)
		if then.Unit != "" {
			change += ", in " + then.Unit
		}
	}
	switch {
	case !then.WordsAreNull:
		return change
	case change == "":
		return "would have NULL for the words that mean a missing value"
	}
	return change + ", with NULL for the words that mean a missing value"
}
