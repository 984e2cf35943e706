package sandbox

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// With a new build, check the offsets and instructions that internal/quickjs/prepare.go and
// internal/wasm/mends.go rely on, and drop each mend that it no longer needs.
func TestInterpreterIsTheOneThatWasPinned(t *testing.T) {
	const want = "718f30dac3b2b42f2ab18d622f8ca11139e193e40f941519165710e4a9b168a3"
	module, err := Build(t.Context(), Options{})
	if got := fmt.Sprintf("%x", sha256.Sum256(module)); err != nil || got != want {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestScriptsReachNothingOfTheEngine(t *testing.T) {
	got := runScript(t, newSandbox(t, Options{}), `
		console.log(typeof std, typeof os, typeof print, typeof scriptArgs, typeof send, typeof decode, typeof hooks);
		console.log(new Function("return typeof send")(), emit.constructor("return typeof request")());
		for (const name of ["std", "os", "qjs:std", "qjs:os", "prelude"]) await import(name).then(() => console.log(name), () => {});
	`, nil).succeeded(t).text()
	if strings.Join(strings.Fields(got), " ") != strings.TrimSpace(strings.Repeat("undefined ", 9)) {
		t.Errorf("got %q", got)
	}
}

func writeFile(t *testing.T, path, content string) string {
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
		t.Fatal(err)
	}
	return path
}

// runAsNewProcess runs a script, with nothing loaded before. It returns the lines of progress.
func runAsNewProcess(t *testing.T, o Options) (progress string) {
	t.Helper()
	interpreters.Delete(o.CacheDir)
	o.Progress = func(line string) { progress += line }
	if got := runScript(t, newSandbox(t, o), `return 6 * 7`, nil).succeeded(t).text(); got != "42" {
		t.Errorf("got %s", got)
	}
	return progress
}

func TestCacheOnlySavesTime(t *testing.T) {
	t.Setenv("PATH", "")
	o := Options{CacheDir: t.TempDir(), Guest: "no such file"}
	root := filepath.Join(o.CacheDir, "sandbox")
	nativeFiles := func() []string {
		paths, _ := filepath.Glob(filepath.Join(root, "*", "*", "*"))
		return paths
	}
	stale := filepath.Dir(writeFile(t, filepath.Join(root, "old", "interpreter.wasm"), ""))
	if err := os.Chtimes(stale, time.Time{}, time.Now().Add(-2*staleAfter)); err != nil {
		t.Fatal(err)
	}
	if progress := runAsNewProcess(t, o); progress != "" || len(nativeFiles()) != 1 {
		t.Fatalf("said %q, and cached %q", progress, nativeFiles())
	}
	if _, err := os.Stat(stale); err == nil {
		t.Error("a version that is long unused is still there")
	}

	// While others can reach the folder, nothing in it is read: a damaged file would have been removed.
	damaged := writeFile(t, nativeFiles()[0], "not native code")
	if err := os.Chmod(root, 0o777); err != nil {
		t.Fatal(err)
	}
	if progress := runAsNewProcess(t, o); !strings.Contains(progress, "only you can reach") || len(nativeFiles()) != 1 {
		t.Errorf("said %q, and left %q", progress, nativeFiles())
	}
	if err := os.Chmod(root, 0o700); err != nil {
		t.Fatal(err)
	}
	runAsNewProcess(t, o)
	if _, err := os.Stat(damaged); err == nil {
		t.Error("the damaged file is still there")
	}
}

// Each case gives another answer in the pinned QuickJS as it comes.
func TestEngineFaultsAreMended(t *testing.T) {
	s := newSandbox(t, Options{})
	for source, want := range map[string]string{
		`[-10n < -3.5, -1n < -3.5, -(2n ** 62n) < -1e15, -10n < -9.5, 10n > 3.5]`:                                       `[true,false,true,true,true]`,
		`(f => { for (let i = 0; i < 3; i++) { f.push(() => i); continue } return f })([]).map(f => f())`:               `[0,1,2]`,
		`[BigInt.asUintN(64, -1n), BigInt.asUintN(8, 257n), BigInt.asUintN(0, -1n)]`:                                    `["18446744073709551615",1,0]`,
		`(d => [d.setHours(NaN), d])(new Date(0))`:                                                                      `["NaN",null]`,
		`[1, 2, 3].values().filter(n => n > 1).take(1).toArray()`:                                                       `[2]`,
		`(([first]) => first)([1, 2].values().map(n => n * 2))`:                                                         `2`,
		`["a1", "b", "a2"].sort((a, b) => (a[0] > b[0] ? 1 : -1))`:                                                      `["a2","a1","b"]`,
		`(a => [a.sort((a, b) => a - b), Object.keys(a)])([3, , undefined, 1])`:                                         `[[1,3,null,null],["0","1","2"]]`,
		`(a => [Math.max(...a), [].concat(...a).length, ((...rest) => rest.at(-1))(...a)])([...Array(131_075).keys()])`: `[131074,131075,131074]`,
		`new RangeError("no").stack.split("\n")[0]`:                                                                     `RangeError: no`,
		`new Int32Array([1, 2, 3, 4]).sort((a, b) => (a % 2 > b % 2 ? 1 : -1))`:                                         `[4,2,3,1]`,
		`String(new Date(0))`: `Thu Jan 01 1970 00:00:00 GMT+0000 (UTC)`,
	} {
		if got := runScript(t, s, "return "+source, nil).succeeded(t).text(); got != want {
			t.Errorf("%s\n got %s\nwant %s", source, got, want)
		}
	}

	// Fuel counts steps, so this shows without a clock that a look-up does not compare every key.
	lookUps := compile(t, s, "script.js", `
		const ids = new Map(Array.from({ length: 2000 }, (_, i) => [i, i]));
		for (let i = 0; i < 1e5; i++) ids.get(i % 2000);
		emit("file", "done")`)
	if warnings := s.Rehearse(t.Context(), lookUps, nil, []string{"file"}); warnings != nil {
		t.Error(warnings)
	}
}
