package lake

import (
	"errors"
	"os"
	"testing"

	"github.com/postern-sdk/postern/gateway/internal/lake/snapshot"
	"github.com/postern-sdk/postern/gateway/internal/lake/store"
)

func TestALogIsReadWithinItsLimits(t *testing.T) {
	f := newFixture(t)
	f.write("t/small", "12345")
	f.write("t/large", "")
	f.check(os.Truncate(f.path("t/large"), snapshot.MaxFileBytes+1))
	read := func(spent int64, name string) error {
		folder := f.newLogFolder("t")
		f.check(folder.Spend(spent))
		return folder.Read(t.Context(), []store.File{{Name: name}}, "", func(int, []byte) error { return nil })
	}
	if err := read(0, "t/large"); !errors.Is(err, errLargeFile) {
		t.Errorf("a large file gave %v", err)
	}
	f.check(read(snapshot.MaxMetadataBytes-5, "t/small"))
	if read(snapshot.MaxMetadataBytes-4, "t/small") == nil {
		t.Error("a byte past the limit on all files was read")
	}
}
