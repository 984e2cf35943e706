package gateway

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestOnlyAColumnInTheClearHasAHint(t *testing.T) {
	w := newWorld(t, "", `grant clear on t { debt, opened }
		grant masked on t { debt as bucket(10), opened as last(2) }
		grant masked on t { debt, opened } to { file }`)
	must(0, os.WriteFile(filepath.Join(w.dir, "t.csv"), []byte("debt,opened\n$15,03/01/2019\n"), 0o600))
	w = w.reopen(func(c *Config) { c.Lake.Version = 2 })
	for principal, want := range map[string]string{"clear": "$dates", "masked": ""} {
		columns := must(w.Tables(t.Context(), must(w.Verify(mint(principal))), "t")).Tables[0].Columns
		if got := columns[0].Unit + columns[0].Mostly + columns[1].Unit + columns[1].Mostly; got != want {
			t.Errorf("%s got the hints %q, want %q", principal, got, want)
		}
	}
}

func TestNoHintAdvisesDroppingRowsFromASum(t *testing.T) {
	w := newWorld(t, "", "grant p on t { amount, fx, share }")
	const rows = "amount,fx,share\n90000000.25,1.0625,0.375\n2.50,2.0000,0.500\n"
	must(0, os.WriteFile(filepath.Join(w.dir, "t.csv"), []byte(rows), 0o600))
	const product = "SELECT round(sum(amount * fx * share * 100.0), 2)::VARCHAR FROM t"
	if got := w.ask(mint("p"), product); !strings.Contains(got, "wider type") || strings.Contains(got, "TRY") {
		t.Errorf("version 1 gave %s", got)
	}
	w = w.reopen(func(c *Config) { c.Lake.Version = 2 })
	if got := w.ask(mint("p"), product); !strings.Contains(got, "3585937759.96") {
		t.Errorf("version 2 gave %s", got)
	}
}
