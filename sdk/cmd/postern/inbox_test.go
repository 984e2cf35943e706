//go:build unix

package main

import (
	"encoding/json"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os/exec"
	"strings"
	"testing"
	"time"
)

// browse returns a page's text, or the error's.
func browse(client *http.Client, address string) string {
	response, err := client.Get(address)
	if err != nil {
		return err.Error()
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return string(body)
}

func (u *newUser) awaitPage(client *http.Client, address, text string) {
	u.Helper()
	for deadline := time.Now().Add(time.Minute); !strings.Contains(browse(client, address), text); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			u.Fatalf("%s never had %q:\n%.2000s", address, text, browse(client, address))
		}
	}
}

// startInbox runs `postern inbox`, and returns a client that has followed its link.
func (u *newUser) startInbox() (*served, *http.Client) {
	s := u.start("-C", u.dir, "inbox", "--no-open")
	link, err := s.stdout.ReadString('\n')
	u.check(err)
	jar, err := cookiejar.New(nil)
	u.check(err)
	client := &http.Client{Jar: jar, Transport: &http.Transport{DisableKeepAlives: true}}
	u.find(browse(client, strings.TrimSpace(link)), `<h1>Runs`)
	return s, client
}

// sealedURL makes a sealed call of a tool, and returns the link in its reply.
func (s *served) sealedURL(tool string, arguments map[string]any) string {
	arguments["to"] = "file"
	call, err := json.Marshal(map[string]any{
		"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": map[string]any{"name": tool, "arguments": arguments},
	})
	s.user.check(err)
	return s.user.find(s.ask(string(call)), `"url":"(.*?)"`)
}

func TestServersShareTheInbox(t *testing.T) {
	u := followInit(t, 1000)
	first := u.start(u.server.Args...)
	done := first.sealedURL("query", map[string]any{"sql": "SELECT email FROM users_data", "name": "mail.xlsx"})
	u.awaitPage(http.DefaultClient, done, "Sign in to see this")
	second := u.start(u.server.Args...)

	// Something serves already, so the command only signs in.
	inbox, browser := u.startInbox()
	u.check(inbox.Wait())
	u.awaitPage(browser, done, "@mail.example")
	lost := first.sealedURL("run_code", map[string]any{"code": "for (;;);"})
	u.awaitPage(browser, lost, "This run is under way")
	u.find(u.shell("postern runs"), `(?s)running.*done .* mail\.xlsx`)
	u.find(u.shell("! postern runs remove "+lost), "is running")

	// The second server takes over, with the same cookie, and finds that the first one's run will never end.
	u.check(first.Process.Kill())
	u.awaitPage(browser, lost, "Postern was stopped before the run had ended")
	u.check(second.stdin.Close())
	u.check(second.Wait())

	// A stranger at the port is never given a sign-in link.
	address, err := url.Parse(done)
	u.check(err)
	stranger, err := net.Listen("tcp", address.Host)
	u.check(err)
	if out, err := exec.Command(u.server.Command, "-C", u.dir, "inbox", "--no-open").Output(); err == nil || len(out) > 0 {
		t.Errorf("beside a stranger: %v, %q", err, out)
	}
	u.check(stranger.Close())
	u.startInbox()
	u.awaitPage(browser, done, "@mail.example")
}

// BenchmarkInbox times the pages of a table with a million rows, each the first time.
func BenchmarkInbox(b *testing.B) {
	u := followInit(b, 1_000_000)
	_, browser := u.startInbox()
	for _, name := range []string{"a.csv", "a.xlsx", "a.parquet"} {
		b.Run(name, func(b *testing.B) {
			took := map[string]time.Duration{}
			for b.Loop() {
				reply := u.shell("postern --token-file .postern/analyst.token query --to file --name " + name + " 'FROM transactions_data'")
				address := u.find(reply, `"url":"(.*?)"`) + "?file=file/" + name
				for _, step := range [][2]string{{"open", ""}, {"page", "&page=9000"}, {"sort", "&sort=3"}} {
					start := time.Now()
					u.find(browse(browser, address+step[1]), "1,000,000 rows")
					took[step[0]] += time.Since(start)
				}
			}
			for step, total := range took {
				b.ReportMetric(total.Seconds()*1000/float64(b.N), step+"-ms")
			}
		})
	}
}
