package lake

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"path"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/postern-sdk/postern/gateway/internal/lake/store"
)

// choose leaves out the listed files that were never committed, and those with no extension that are not Parquet.
func (b *build) choose(ctx context.Context, listed []store.File) ([]store.File, error) {
	files, err := b.committed(ctx, listed)
	if err != nil {
		return nil, err
	}
	return b.dropNameless(ctx, files)
}

// dropNameless looks at the first bytes of each file whose name does not say what it holds.
//
// One that starts with a digit is named as Hive names its data. It stays whatever it holds,
// so that one in another format breaks the table, and does not silently go missing from it.
func (b *build) dropNameless(ctx context.Context, files []store.File) ([]store.File, error) {
	inDoubt := func(f store.File) bool {
		base := path.Base(f.Name)
		return isNameless(f) && (base[0] < '0' || base[0] > '9' || path.Ext(base) != "")
	}
	doubtful := slices.DeleteFunc(slices.Clone(files), func(f store.File) bool { return !inDoubt(f) })
	isParquet := map[string]bool{}
	// Beside text files, it would be a second export of the same rows at best.
	if !slices.ContainsFunc(files, func(f store.File) bool { return formatOf(f) == csv || formatOf(f) == tsv }) {
		for _, run := range batches(doubtful) {
			found, err := b.areParquet(ctx, run)
			if err != nil {
				return nil, err
			}
			for i, f := range run {
				isParquet[f.Name] = found[i]
			}
		}
	}
	isOther := func(f store.File) bool { return inDoubt(f) && !isParquet[f.Name] }
	if i := slices.IndexFunc(files, isOther); i >= 0 {
		b.notes = append(b.notes, fmt.Sprintf("files with no extension that are not Parquet are ignored, the first being %q", files[i].Name))
	}
	return slices.DeleteFunc(slices.Clone(files), isOther), nil
}

func (b *build) areParquet(ctx context.Context, run []store.File) (found []bool, _ error) {
	key := b.key("are parquet", run)
	if b.cache.Load(key, &found) && len(found) == len(run) {
		return found, nil
	}
	found = make([]bool, len(run))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelDownloads)
	for i, f := range run {
		group.Go(func() error {
			head, err := b.head(ctx, f)
			found[i] = bytes.HasPrefix(head, []byte(parquetMagic)) || bytes.HasPrefix(head, []byte("PARE"))
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	b.cache.Save(key, found)
	return found, nil
}

// head gives enough of a file to tell what it really is.
func (b *build) head(ctx context.Context, f store.File) (head []byte, err error) {
	if f.Path != "" {
		file, err := os.Open(f.Path)
		if err != nil {
			return nil, store.Unreadable(f.Name, err)
		}
		defer file.Close()
		return headOf(file), nil
	}
	if f.Size > 0 {
		_, err = b.objects.ReadRange(ctx, f, 0, min(f.Size, headBytes), func(in io.Reader) (err error) {
			head, err = io.ReadAll(in)
			return err
		})
	}
	return head, err
}
