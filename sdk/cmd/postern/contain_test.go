//go:build linux

package main

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

const runIDPattern = `"structuredContent":\{"run_id":"(\w+)"`

// await waits, far longer than it should need to, for a shell test to pass.
func (u *newUser) await(test string) {
	u.Helper()
	u.shell("for i in $(seq 1200); do " + test + " && exit; sleep 0.05; done; exit 1")
}

func TestTheNextStartEndsTheRunsOfAKilledServer(t *testing.T) {
	t.Parallel()
	u := followInit(t, 1000)
	killed, live := u.start(u.server.Args...), u.start(u.server.Args...)
	// It writes a few rows, and then looks for more for good.
	endless := queryRequest("SELECT range FROM range(1000000000000000) WHERE range < 500000 OR hash(range) = 7", "file")
	var lost []string
	for range 12 {
		lost = append(lost, u.find(killed.ask(endless), runIDPattern))
	}
	running := u.find(live.ask(endless), runIDPattern)
	u.await("test -s out/" + lost[0] + "/.staged-* -a -s out/" + running + "/.staged-*")
	u.check(killed.Process.Kill())
	_ = killed.Wait()

	u.shell("postern --token-file .postern/analyst.token tables")
	for _, id := range lost {
		u.find(u.shell("ls -A out/"+id+"; cat out/"+id+"/FAILED"), `^FAILED\ninterrupted\n$`)
		u.find(u.shell(`grep -c '"kind":"outcome","run_id":"`+id+`.*"interrupted"' .postern/audit.jsonl`), `^1\n$`)
	}
	u.find(u.shell("postern audit verify >/dev/null 2>&1 && ls -A out/"+running+"; grep -c "+running+" .postern/audit.jsonl"), `^\.staged-\w+\n1\n$`)
}

func TestTheCommandRequiresWorkers(t *testing.T) {
	t.Parallel()
	u := followInit(t, 1)
	u.find(u.shell("postern check"), `memory: at most 4352 MiB.*\n  files: .*\n  network: `)
	u.shell(`printf '[workers]\nexecutable = "/bin/true"\n' >> postern.toml`)
	u.find(u.shell("! postern check"), `error: no query can run: .*/bin/true did not answer`)
	u.find(u.shell("! postern --token-file .postern/analyst.token query 'SELECT 1'"), `no worker process can start`)

	_, url := u.startHTTP()
	response, err := http.Get(strings.Replace(url, "/mcp", "/healthz", 1))
	u.check(err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusServiceUnavailable {
		t.Error(response.Status)
	}
}

// onSmallDisk runs the test again where its temporary folder is a disk of 96 MiB, and reports whether this is that run.
func onSmallDisk(t *testing.T) bool {
	const disk = "POSTERN_TEST_SMALL_DISK"
	if dir := os.Getenv(disk); dir != "" {
		if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, "size=96m"); err != nil {
			t.Skip("cannot mount a small disk:", err)
		}
		t.Setenv("TMPDIR", dir)
		return true
	}
	self, _ := os.Executable()
	child := exec.Command(self, "-test.v", "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), disk+"="+t.TempDir())
	child.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNS,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	switch out, err := child.CombinedOutput(); {
	case len(out) == 0 || strings.Contains(string(out), "--- SKIP"):
		t.Skipf("this machine allows no small disk: %v %s", err, out)
	case err != nil:
		t.Errorf("%s", out)
	}
	return false
}

func TestASmallDisk(t *testing.T) {
	if !onSmallDisk(t) {
		return
	}
	u := followInit(t, 1000)
	export := func(rows int) string { return fmt.Sprintf("SELECT repeat('x', 1023) FROM range(%d)", rows) }
	sealed := func(s *served, sql string) string {
		id := u.find(s.ask(queryRequest(sql, "file")), runIDPattern)
		u.await(`grep -q '"outcome","run_id":"` + id + `' .postern/audit.jsonl`)
		return u.shell("ls -A out/" + id)
	}

	// The largest open export that fits says nothing of what a sealed one has taken.
	var largest []int
	for _, secret := range []int{1, 15_000} {
		s := u.start(u.server.Args...)
		u.find(sealed(s, export(secret)), `^result.csv\n$`)
		fits, fails := 0, 100_000
		for fails-fits > 100 {
			rows := (fits + fails) / 2
			if answer := s.ask(strings.Replace(queryRequest(export(rows), "file"), `["file"]`, `["llm","file"]`, 1)); strings.Contains(answer, "share") {
				fails = rows
			} else {
				fits = rows
				u.shell("rm -r out/" + u.find(answer, `"run_id":"(\w+)"`))
			}
		}
		largest = append(largest, fits)
		u.shell("rm -r out/*/")
	}
	if largest[0] != largest[1] || largest[0] < 15_000 {
		t.Errorf("open exports of %v rows fitted", largest)
	}

	// One caller's exports, or what its queries spill, leave room for another's.
	u.shell(`sed -i 's/^memory_mb = .*/memory_mb = 64/' postern.toml`)
	s := u.start(u.server.Args...)
	u.find(s.ask(queryRequest("SELECT max(n) FROM (SELECT row_number() OVER (ORDER BY md5(range::VARCHAR)) AS n FROM range(20000000))", "llm")), `"code":"(limit|memory)"`)
	for rows := 1 << 20; rows > 1; rows /= 2 {
		sealed(s, export(rows))
	}
	u.find(sealed(s, export(1000)), `^FAILED\n$`)
	u.shell("postern token mint analyst --on-behalf-of kim > .postern/analyst.token")
	time.Sleep(time.Second)
	u.find(sealed(s, export(1000)), `^result.csv\n$`)

	// Nor can it fill the disk with runs that fail, or with audit records.
	u.shell("postern token mint analyst --on-behalf-of lee > .postern/analyst.token")
	time.Sleep(time.Second)
	for range 1000 {
		s.ask(queryRequest("SELECT error(name) FROM users_data", "file"))
	}
	u.await(`test $(grep -c '"outcome"' .postern/audit.jsonl) = $(grep -c '"allow"' .postern/audit.jsonl)`)
	u.shell("test $(ls out | wc -l) -lt 900")
	for sent := 0; !strings.Contains(s.ask(queryRequest("SELEC "+strings.Repeat("x", 16_000), "llm")), "share of the disk"); sent++ {
		if sent > 2000 {
			t.Fatal("the audit log grows without end")
		}
	}
	u.shell("postern token mint analyst --on-behalf-of kim > .postern/analyst.token")
	time.Sleep(time.Second)

	// Whatever fills the disk, requests are still audited and a token can be revoked.
	u.shell("cat /dev/zero > " + filepath.Join("..", "filler") + " || true")
	for range 30 {
		u.find(s.ask(queryRequest("SELECT count(*) FROM users_data", "llm")), `"rows":\[\[10\]\]`)
	}
	u.shell("cat /dev/zero >> ../filler; postern token revoke --id $(grep -o '\"token_id\":\"[0-9a-f]*' .postern/audit.jsonl | tail -1 | cut -d'\"' -f4)")
	time.Sleep(time.Second)
	u.find(s.ask(queryRequest("SELECT 1", "llm")), `revoked`)
}
