package extract

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/postern-sdk/postern/gateway/internal/duck"
	"github.com/postern-sdk/postern/gateway/internal/engine"
	"github.com/postern-sdk/postern/gateway/internal/source"
	"github.com/postern-sdk/postern/gateway/table"
)

// Part says what a recipe needs of a table that is read in pieces.
func (s *Store) Part(r *Recipe) source.Part {
	part := source.Part{FewRows: r.Selection.Enough() >= 0, Sealed: s.Sealed}
	part.Columns, part.Where = r.Selection.Needs()
	part.Query = func(ctx context.Context, sql string) (*table.Table, error) {
		result, err := s.Engine.Query(ctx, s.Timeout, sql)
		return result, ownTimeout(err)
	}
	return part
}

// writeFromPieces writes the extract of a table that is read in pieces.
//
// If there are several, the visible rows of each are put aside, and the extract is made of those.
// So a table may be of any size, and only rows that the caller can see count against its share of the disk.
// The extract is the same however the table was cut.
func (s *Store) writeFromPieces(ctx context.Context, r *Recipe, path string) error {
	ctx, cancel := context.WithTimeoutCause(ctx, s.Timeout, ErrTimeout)
	defer cancel()
	each, all := r.Selection.Split()
	var aside []string
	defer func() {
		for _, file := range aside {
			_ = os.Remove(file) // or else it goes with the entry
		}
	}()
	var rows int64
	for piece, err := range r.Table.Read(ctx, s.Part(r)) {
		if err != nil {
			return timedOut(ctx, err)
		}
		changed := func() bool { return piece.Changed() || r.Table.Changed() }
		if piece.Last && len(aside) == 0 {
			return timedOut(ctx, s.run(ctx, r.output(path), r.Selection, piece.From, changed))
		}
		file := fmt.Sprint(path, ".", len(aside))
		aside = append(aside, file)
		if err := s.run(ctx, engine.Output{Path: file, Sparse: true}, each, piece.From, changed); err != nil {
			return timedOut(ctx, err)
		}
		if enough := r.Selection.Enough(); enough >= 0 {
			found, err := s.Engine.Count(ctx, s.Timeout, "FROM "+duck.ReadParquet(file))
			if err != nil {
				return timedOut(ctx, err)
			}
			if rows += found; rows >= int64(enough) {
				break
			}
		}
	}
	return timedOut(ctx, s.run(ctx, r.output(path), all, each.ReadPieces(aside), r.Table.Changed))
}

// timedOut gives [ErrTimeout] for whatever failed because the extract's time ran out.
func timedOut(ctx context.Context, err error) error {
	if err != nil && errors.Is(context.Cause(ctx), ErrTimeout) {
		return ErrTimeout
	}
	return ownTimeout(err)
}

// count counts the rows that a recipe gives, up to one more than a whole extract may have.
func (s *Store) count(ctx context.Context, r *Recipe) (rows int64, _ error) {
	pieces := func(yield func(source.Piece, error) bool) {
		yield(source.Piece{From: r.From(""), Changed: func() bool { return false }}, nil)
	}
	if r.Table.Read != nil {
		pieces = r.Table.Read(ctx, s.Part(r))
	}
	for piece, err := range pieces {
		if err != nil {
			return 0, err
		}
		sql, _ := r.Selection.SQL(piece.From)
		found, err := s.Engine.Count(ctx, s.Timeout, sql)
		if piece.Changed() || r.Table.Changed() {
			return 0, ErrChanged
		}
		if rows += found; err != nil || rows > s.WholeRows {
			return min(rows, s.WholeRows+1), ownTimeout(err)
		}
	}
	return rows, nil
}
