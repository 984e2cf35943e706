package fair

import (
	"context"
	"runtime"
	"testing"
	"time"
)

func TestTheHostsOwnSealedWorkIsRationed(t *testing.T) {
	p := new(Pace)
	defer p.Open()()
	// The caller has used all that it had saved up, and a little more.
	p.For(as("a"))(time.Duration(runtime.GOMAXPROCS(0)) * 1004 * time.Millisecond)
	owed := func() time.Time { return p.paidOff[Caller{Principal: "a"}] }
	before := owed()
	_ = p.Ration(as("a"), func(context.Context) error {
		if time.Until(owed()) > ration*time.Second {
			t.Error("the work began in debt")
		}
		for start := threadTime(); threadTime()-start < 20*time.Millisecond; {
			runtime.Gosched()
		}
		return nil
	})
	if added := owed().Sub(before); added < 20*time.Millisecond*ration/time.Duration(runtime.GOMAXPROCS(0)) {
		t.Errorf("its work added %v", added)
	}
}
