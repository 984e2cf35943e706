package lake

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/cache"
	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
	"github.com/postern-sdk/postern/gateway/internal/lake/text"
	"github.com/postern-sdk/postern/gateway/internal/source"
	"github.com/postern-sdk/postern/gateway/table"
)

// textTable converts text to Parquet. The gateway's engine never scans text
// itself, because a CSV scan error prints the whole line, hidden cells and all.
func (b *build) textTable(ctx context.Context, files []store.File) (*Table, error) {
	c, err := b.newConversion("converting", files)
	if err != nil {
		return nil, err
	}
	runs := batches(files)
	plan, err := c.plan(ctx, runs)
	if err != nil {
		return nil, err
	}
	columns := plan.columns
	schema := new(fileSchema)
	for _, column := range columns {
		schema.columns = append(schema.columns, table.Column{Name: column.Name, Type: string(column.Type)})
	}
	var parts []part
	for _, run := range runs {
		key := b.key("converted", run, columns)
		it, err := b.cache.Ensure(key, dataName, func(path string) error { return c.convert(ctx, run, columns, path) })
		if err == nil {
			err = b.keep(it)
		}
		if err != nil {
			return nil, err
		}
		parts = append(parts, part{path: b.cache.Path(it), schema: schema})
	}
	t := tableOf(parts, schema.columns)
	t.Hints = map[string]source.Hint{}
	for _, column := range columns {
		if plan.profile.SomeFileLacks(column.Name) {
			t.Absent = append(t.Absent, column.Name)
		}
		if hint := (source.Hint{Unit: column.Unit, Mostly: column.Mostly}); hint != (source.Hint{}) {
			t.Hints[column.Name] = hint
		}
	}
	return t, nil
}

type conversion struct {
	*build
	downloading, converting *meter
}

func (b *build) newConversion(verb string, files []store.File) (*conversion, error) {
	size := totalSize(files)
	if files[0].Path == "" {
		if err := b.checkFits(size); err != nil {
			return nil, err
		}
	}
	// A survey and a conversion each read a file twice, once for its encoding.
	return &conversion{build: b, downloading: b.meter("downloading", size), converting: b.meter(verb, 4*size)}, nil
}

// A textPlan is how a table's text is to be read, and the profile that this was chosen from.
type textPlan struct {
	columns []text.Column
	profile text.Profile
}

func (c *conversion) plan(ctx context.Context, runs [][]store.File) (plan textPlan, err error) {
	for _, run := range runs {
		part, err := c.survey(ctx, run)
		if err != nil {
			return plan, err
		}
		plan.profile.Merge(part)
	}
	var notes []string
	plan.columns, notes, err = c.reader.Plan(&plan.profile)
	c.notes = append(c.notes, notes...)
	return plan, lasting(err)
}

// lasting marks a fault that the text package found in the files' content.
func lasting(err error) error {
	if e, ok := errors.AsType[*Error](err); ok {
		return lastingFault{e}
	}
	return err
}

// each calls read for each file of a run.
func (c *conversion) each(ctx context.Context, run []store.File, read func(text.File) error) error {
	paths, _, err := c.localPaths(ctx, run, c.downloading)
	if err != nil {
		return err
	}
	if c.source.sheet != "" {
		return c.readSheet(ctx, run[0], paths[0], read)
	}
	for i, f := range run {
		var openErr error
		file := text.File{Name: f.Name, Format: textFormatOf(f)}
		file.Open = func() (in io.ReadCloser, _ error) {
			in, openErr = c.openData(ctx, f.Name, paths[i], c.converting)
			return in, openErr
		}
		if file.Partition, err = partitionOf(f); err != nil {
			return err
		}
		if err := read(file); openErr != nil {
			return openErr
		} else if err != nil {
			return lasting(err)
		}
	}
	return nil
}

func (c *conversion) survey(ctx context.Context, run []store.File) (*text.Profile, error) {
	key, profile := c.key("profile", run), &text.Profile{}
	if c.cache.Load(key, profile) {
		c.converting.skip(4 * totalSize(run))
		return profile, nil
	}
	profile = &text.Profile{}
	err := c.each(ctx, run, func(f text.File) error { return c.reader.Survey(profile, f) })
	if err == nil {
		c.cache.Save(key, profile)
	}
	return profile, err
}

// convert has DuckDB write a run as Parquet, from a staged copy that leaves it
// nothing to guess.
func (c *conversion) convert(ctx context.Context, run []store.File, columns []text.Column, path string) error {
	staged := path + ".csv"
	defer os.Remove(staged)
	var stager *text.Stager
	err := cache.WriteFile(staged, func(out *bufio.Writer) error {
		stager = c.reader.Stage(out, columns)
		return c.each(ctx, run, stager.Add)
	})
	if err != nil {
		return err
	}
	types, selected := "'first': 'VARCHAR'", ""
	for i, column := range columns {
		types += fmt.Sprintf(", 'c%d': '%s'", i, column.Type)
		selected += fmt.Sprintf("c%d AS %s, ", i, duck.Ident(column.Name))
	}
	longest := max(2*stager.Longest, 1<<16)
	// DuckDB's parallel reader guesses where rows start in each buffer. On valid
	// CSV with line breaks in cells it fails, or silently gives other rows.
	written, err := c.query(ctx, fmt.Sprintf(`COPY (SELECT %s FROM read_csv(%s, columns = {%s},
		auto_detect = false, header = false, delim = ',', quote = '"', escape = '"', new_line = '\n', allow_quoted_nulls = false,
		hive_partitioning = false, parallel = false, max_line_size = %d, buffer_size = %d)) TO %s (FORMAT parquet)`,
		selected, duck.FileList(staged), types, longest, 4*longest, duck.String(path)))
	if err == nil && !slices.Equal(written.Vectors()[0].Ints, []int64{stager.Rows}) {
		err = &engineError{"Row Count"}
	}
	if failure, ok := errors.AsType[*engineError](err); ok {
		advice := "check the disk's free space"
		if failure.kind == outOfMemory {
			advice = "raise memory_mb in postern.toml"
		}
		return fault.New(c.source.entry.Name, "could not be converted to Parquet: "+advice+", or convert it yourself", err.Error())
	}
	return err
}
