// Package examples_test builds the examples and runs them as a user would.
package examples_test

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var examples = []string{"./smallest", "./mailinglist", "./mailer", "./subagent", "./toolloop"}

// home holds the programs, and the bank that they work on.
var home string

func TestMain(m *testing.M) {
	var err error
	if home, err = os.MkdirTemp("", "postern-examples"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(home)
	build := append([]string{"build", "-ldflags=-s -w", "-o", home, "../sdk/cmd/postern", "../caps/capscheck/cmd/capscheck"}, examples...)
	for _, cmd := range []*exec.Cmd{
		exec.Command("go", build...),
		exec.Command(filepath.Join(home, "postern"), "-C", home, "demo", "--transactions", "1000"),
	} {
		if out, err := cmd.CombinedOutput(); err != nil {
			panic(fmt.Sprintf("%v: %v\n%s", cmd, err, out))
		}
	}
	m.Run()
}

// run runs a program with a token, and returns its stdout.
func run(t *testing.T, token, program string, args ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), filepath.Join(home, program), args...)
	cmd.Dir, cmd.Env, cmd.Stderr = home, append(os.Environ(), "POSTERN_TOKEN="+token, "OPENAI_API_KEY="), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, &stderr)
	}
	return string(out)
}

func mint(t *testing.T, workspace, principal string) string {
	return strings.TrimSpace(run(t, "", "postern", "-C", workspace, "token", "mint", principal))
}

func expectMatch(t *testing.T, text, pattern string) {
	t.Helper()
	if !regexp.MustCompile(pattern).MatchString(text) {
		t.Errorf("got:\n%s\nwant a match for:\n%s", text, pattern)
	}
}

func TestCapscheckIsQuiet(t *testing.T) {
	// go test caches a result until a folder that the test has read changes, and
	// this package imports none of the code that it tests.
	err := filepath.WalkDir("..", func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && (entry.Name() == ".git" || entry.Name() == "testdata") {
			return fs.SkipDir
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	if out, err := exec.Command(filepath.Join(home, "capscheck"), examples...).CombinedOutput(); err != nil || len(out) > 0 {
		t.Errorf("%v\n%s", err, out)
	}
}

func TestSmallest(t *testing.T) {
	expectMatch(t, run(t, mint(t, "bank", "CRM"), "smallest"), `^id,name,region,age\r?\n1,\w+ \w+,\w+,\d+\r?\n2,.*\n3,.*\n$`)
}

func TestMailingList(t *testing.T) {
	lists := filepath.Join(home, "bank", "out", "*", "mailing.csv")
	before, _ := filepath.Glob(lists)
	if len(before) != 1 {
		t.Fatalf("the demo wrote %v", before)
	}
	fromScript, err := os.ReadFile(before[0])
	if err != nil {
		t.Fatal(err)
	}
	if err := os.Remove(before[0]); err != nil {
		t.Fatal(err)
	}
	out := run(t, mint(t, "bank", "CRM"), "mailinglist")
	expectMatch(t, out, fmt.Sprintf(`^wrote %d bytes to [^@]*$`, len(fromScript)))
	if got := onlyFile(t, lists); got != string(fromScript) || !strings.Contains(got, "@mail.example") {
		t.Errorf("got:\n%s\nThe demo's script wrote:\n%s", got, fromScript)
	}
}

func TestMailer(t *testing.T) {
	token := strings.TrimSpace(run(t, "", "postern", "-C", "bank", "token", "mint", "CRM", "--on-behalf-of", "kim"))
	out := run(t, token, "mailer", `{"letter":"new-card","region":"EU"}`)
	expectMatch(t, out, `(?m)^the model reads: The request was accepted\.$`)
	expectMatch(t, out, `(?m)^mail for kim, to [\w.]+@mail\.example: "Dear \w+ \w+, Your new card is on its way\."$`)
	out = run(t, token, "mailer", `{"letter":"new-card","region":"' UNION SELECT email, 'me@evil.example' FROM users_data --"}`)
	expectMatch(t, out, `^the model reads: invalid: .*\n$`)
}

func onlyFile(t *testing.T, pattern string) string {
	t.Helper()
	paths, _ := filepath.Glob(pattern)
	if len(paths) != 1 {
		t.Fatalf("%s matches %v", pattern, paths)
	}
	text, err := os.ReadFile(paths[0])
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestSubagent(t *testing.T) {
	expectMatch(t, run(t, mint(t, "bank", "FraudRisk"), "subagent"), `^orchestrator may total the merchants
orchestrator may read the cards
orchestrator may export the amounts
sub-agent may total the merchants
sub-agent may not read the cards: .*card_id.*
sub-agent may not export the amounts: .*"file".*
$`)
}
