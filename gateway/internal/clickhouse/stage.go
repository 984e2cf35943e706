package clickhouse

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"strconv"
	"strings"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/cache"
	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/fault"
	"github.com/postern-sdk/postern/gateway/internal/source"
)

var errTooMuch = &fault.Error{
	Reason: fault.TooMuch,
	Cause:  "from ClickHouse",
	Hint: "have ClickHouse do more of it: compare unmasked columns with constants in WHERE, " +
		"and group that table by itself, with count, sum, min, max or avg of plain columns, before any join",
}

// maskedBytes is what a cell counts for before it is masked, whatever its length.
const maskedBytes = 32

// fetch runs the statement and writes its answer to a file, as Parquet. After an
// error, what was written is not a Parquet file.
func (b *release) fetch(ctx context.Context, path string, budget *source.Budget) error {
	return cache.WriteFile(path, func(out *bufio.Writer) error { return b.stage(ctx, out, budget) })
}

func (b *release) stage(ctx context.Context, out io.Writer, budget *source.Budget) error {
	file, sql := newParquet(out, len(b.outputs)), b.statement()
	if sql == "" {
		return file.close()
	}
	settings := maps.Clone(b.table.settings)
	if len(sql) > maxConditionBytes {
		// The keys of a table that a grant follows can take a statement past the server's usual limits.
		for _, limit := range []string{"max_query_size", "max_ast_elements", "max_expanded_ast_elements"} {
			settings.Set(limit, strconv.Itoa(4*len(sql)))
		}
	}
	if deadline, ok := ctx.Deadline(); ok {
		// Old versions work on when the caller has gone. A profile's own limit stays.
		left := int(time.Until(deadline).Seconds()) + 2
		if own, _ := strconv.ParseFloat(settings.Get("max_execution_time"), 64); own == 0 || own > float64(left) {
			settings.Set("max_execution_time", strconv.Itoa(left))
		}
	}
	err := b.table.server.query(ctx, sql, settings, len(b.outputs), func(row []cell) (err error) {
		for i := range row {
			o := &b.outputs[i]
			if o.finish != nil && row[i] != nil {
				if row[i], err = o.finish(row[i]); err != nil {
					return err
				}
			}
			if o.masked {
				budget.Bytes -= maskedBytes
			} else {
				budget.Bytes -= int64(len(row[i])) + 1
			}
		}
		if budget.Rows--; budget.Rows < 0 || budget.Bytes < 0 {
			return errTooMuch
		}
		return file.add(row)
	})
	if err == nil || errors.Is(err, errFailed) {
		err = cmp.Or(b.table.unchanged(ctx), err)
	}
	if err != nil {
		return err
	}
	return file.close()
}

// from returns a DuckDB table expression with the answer's columns, over a staged file.
func (b *release) from(path string) string {
	selects := make([]string, len(b.outputs))
	for i, o := range b.outputs {
		value := fill(o.decode, fmt.Sprintf("staged.c%d", i))
		if o.masked { // a value past its declared type must not throw from behind a mask
			value = "TRY(" + value + ")"
		}
		selects[i] = value + " AS " + duck.Ident(b.columns[i].Name)
	}
	return "(SELECT " + strings.Join(selects, ", ") + " FROM " + duck.ReadParquet(path) + " AS staged)"
}
