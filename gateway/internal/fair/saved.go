package fair

import (
	"crypto/rand"
	"encoding/json"
	"os"
	"time"
)

// A savedVolume carries a measurement and its counts to the next process. Without it, each
// run of the command would give its caller a whole new share, and a new reading of the disk.
// It is part of the cache: if it is missing or damaged, the disk is measured afresh.
type savedVolume struct {
	Measured   time.Time
	Free, Half int64
	Accounts   []savedAccount
}

type savedAccount struct {
	Caller
	Paths    map[string]int64
	Overhead int64
}

func (d *Disk) load(path string) {
	d.path = path
	var saved map[string]savedVolume
	if text, err := os.ReadFile(path); err != nil || json.Unmarshal(text, &saved) != nil {
		return
	}
	for id, s := range saved {
		v := &volume{measured: s.Measured, free: s.Free, half: s.Half, accounts: map[Caller]*account{}}
		for _, counts := range s.Accounts {
			a := v.accountOf(counts.Caller)
			v.accounts[counts.Caller] = a
			v.addOverhead(a, counts.Overhead)
			for path, bytes := range counts.Paths {
				v.set(a, path, bytes)
			}
		}
		d.volumes.Store(id, v)
	}
}

// Save keeps the counts for the next process, if it can.
func (d *Disk) Save() {
	saved := map[string]savedVolume{}
	for id, v := range d.volumes.Range {
		saved[id.(string)] = v.(*volume).snapshot()
	}
	text, err := json.Marshal(saved)
	draft := d.path + "." + rand.Text()
	if err != nil || os.WriteFile(draft, text, 0o600) != nil || os.Rename(draft, d.path) != nil {
		_ = os.Remove(draft)
	}
}

func (v *volume) snapshot() savedVolume {
	v.mu.Lock()
	defer v.mu.Unlock()
	saved := savedVolume{Measured: v.measured, Free: v.free, Half: v.half}
	for caller, a := range v.accounts {
		counts := savedAccount{Caller: caller, Paths: map[string]int64{}, Overhead: a.overhead}
		for path, bytes := range a.paths {
			// Small files lose their paths, which keeps the list under a thousand.
			if bytes > v.half/1000 {
				counts.Paths[path] = bytes
			} else {
				counts.Overhead += bytes
			}
		}
		saved.Accounts = append(saved.Accounts, counts)
	}
	return saved
}
