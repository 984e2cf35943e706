package capscheck_test

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var (
	wantComment = regexp.MustCompile("// want(-above)? `(.*)`")
	diagnostic  = regexp.MustCompile(`^(\S+\.go:\d+):\d+: (.*)`)
)

// TestCommand runs the real command, alone and under go vet, which sends facts
// through files. Each line of testdata that must be reported ends in a "want"
// comment, and no other line may be reported.
func TestCommand(t *testing.T) {
	tool := filepath.Join(t.TempDir(), "capscheck.exe")
	if out, err := exec.Command("go", "build", "-buildvcs=false", "-o", tool, "./cmd/capscheck").CombinedOutput(); err != nil {
		t.Fatalf("building the command: %v\n%s", err, out)
	}
	for driver, command := range map[string][]string{"alone": {tool}, "vet": {"go", "vet", "-vettool=" + tool}} {
		t.Run(driver, func(t *testing.T) {
			// All in one call, or go vet's cache would hide the reports on helper.
			want := map[string]*regexp.Regexp{}
			for _, name := range []string{"honest", "leaky", "escapes", "helper", "tools"} {
				maps.Copy(want, wanted(t, filepath.Join("testdata", name, name+".go")))
				command = append(command, "./testdata/"+name)
			}
			out, err := exec.Command(command[0], command[1:]...).CombinedOutput()
			if err == nil {
				t.Error("the command succeeded despite its reports")
			}
			for text := range strings.Lines(string(out)) {
				match := diagnostic.FindStringSubmatch(text)
				if match == nil {
					if !strings.HasPrefix(text, "#") {
						t.Errorf("stray output: %s", text)
					}
					continue
				}
				at := filepath.Base(match[1])
				if pattern := want[at]; pattern == nil || !pattern.MatchString(match[2]) {
					t.Errorf("%s: got %q, want %v", at, match[2], pattern)
				}
				delete(want, at)
			}
			for at, pattern := range want {
				t.Errorf("%s: no report, want %v", at, pattern)
			}
		})
	}
}

func wanted(t *testing.T, file string) map[string]*regexp.Regexp {
	t.Helper()
	source, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	want := map[string]*regexp.Regexp{}
	for i, text := range strings.Split(string(source), "\n") {
		if match := wantComment.FindStringSubmatch(text); match != nil {
			if match[1] == "" {
				i++
			}
			want[fmt.Sprintf("%s:%d", filepath.Base(file), i)] = regexp.MustCompile(match[2])
		}
	}
	return want
}
