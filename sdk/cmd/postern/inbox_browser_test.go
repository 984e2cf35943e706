//go:build integration && unix

package main

import (
	"flag"
	"os"
	"os/exec"
	"strings"
	"testing"
)

var screenshot = flag.String("screenshot", "", "write a picture of the inbox to this file")

func TestInboxInChromium(t *testing.T) {
	chromium, err := exec.LookPath("chromium")
	if err != nil {
		t.Fatal(err)
	}
	u := followInit(t, 20_000)
	link, err := u.start("-C", u.dir, "inbox", "--no-open").stdout.ReadString('\n')
	u.check(err)
	cmd := exec.CommandContext(t.Context(), "node", "testdata/browser/inbox.test.mjs")
	cmd.Env = append(os.Environ(), "SIGN_IN="+strings.TrimSpace(link), "CHROMIUM="+chromium, "SCREENSHOT="+*screenshot,
		"POSTERN="+u.server.Command, "WORKSPACE="+u.dir, "GORACE=atexit_sleep_ms=0")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v (this needs Node, and `npm ci` in testdata/browser)\n%s", err, out)
	}
}
