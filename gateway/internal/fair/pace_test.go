package fair

import (
	"runtime"
	"testing"
	"time"
)

// partOfTheMachine has a caller take every processor whenever it may, for a while.
func partOfTheMachine(p *Pace, caller string, from time.Time, length time.Duration) float64 {
	const step = 50 * time.Millisecond
	var ran, used time.Duration
	for passed := time.Duration(0); passed < length; passed += step {
		mayRun := p.spend(Caller{Principal: caller}, used, from.Add(passed))
		if used = 0; mayRun {
			ran, used = ran+step, step*time.Duration(runtime.GOMAXPROCS(0))
		}
	}
	return float64(ran) / float64(length)
}

func TestRaisedWorkIsRationedOnlyBesideOpenWork(t *testing.T) {
	p, now := new(Pace), time.Now()
	if part := partOfTheMachine(p, "a", now, time.Minute); part != 1 {
		t.Errorf("alone, it got %v", part)
	}
	done := p.Open()
	if part := partOfTheMachine(p, "a", now, 10*time.Minute); part < 0.04 || part > 0.043 {
		t.Errorf("beside open work, it got %v", part)
	}
	if part := partOfTheMachine(p, "b", now, time.Second); part != 1 {
		t.Errorf("another caller's first second got %v", part)
	}
	if done(); p.spend(Caller{Principal: "a"}, 0, time.Now()) || !p.spend(Caller{Principal: "a"}, 0, time.Now().Add(2*lull)) {
		t.Error("the ration does not end a moment after the open work")
	}
}
