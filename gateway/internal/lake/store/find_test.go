package store

import "testing"

func TestOnlyACleanPathBelowAFolderIsWithinIt(t *testing.T) {
	for name, want := range map[string]bool{
		"t/a": true, "t/k=1/a..b": true,
		"t": false, "t/": false, "t/.": false, "t//a": false, "t/../u/a": false, `t/..\u`: false,
		"u/a": false, "tt/a": false, "/t/a": false, "t/a\x00": false,
	} {
		if Within("t", name) != want {
			t.Errorf("%q: want %t", name, want)
		}
	}
}
