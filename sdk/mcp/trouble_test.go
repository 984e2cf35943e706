//go:build integration && linux

package mcp

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/postern-sdk/postern/gateway/token"
	"github.com/postern-sdk/postern/sdk/internal/keyring"
	"github.com/postern-sdk/postern/sdk/internal/workspace"
)

// greed is what one caller keeps sending, four of each at once.
var greed = []string{
	`"query","arguments":{"sql":"SELECT json_extract(repeat('[', 60000) || repeat(']', 60000), '$' || repeat('[*]', 60000))"}`,
	`"query","arguments":{"sql":"SELECT repeat('a', 2000000) LIKE '%' || repeat('_', 1000000) || 'b%'"}`,
	`"query","arguments":{"sql":"SELECT len(repeat('x', 2000000000 + range)) FROM range(1)"}`,
	`"query","arguments":` + slowQuery,
	`"query","arguments":` + strings.TrimSuffix(slowQuery, "}") + `,"to":["file"]}`,
	`"run_code","arguments":{"code":"for (;;) {}"}`,
}

// makeTrouble has the caller take all that it can, and kills a worker each second, until stop is called.
func (c *loadCaller) makeTrouble() (stop func()) {
	ctx, cancel := context.WithCancel(c.bank.t.Context())
	var group sync.WaitGroup
	for i := range 4 * len(greed) {
		group.Go(func() {
			for made := 0; ctx.Err() == nil; made++ {
				_, _ = c.do(ctx, http.MethodPost, "/mcp", call(fmt.Sprint(i, "-", made), `{"name":`+greed[i%len(greed)]+"}"))
				time.Sleep(250 * time.Millisecond)
			}
		})
	}
	group.Go(func() {
		for time.Sleep(time.Second); ctx.Err() == nil; time.Sleep(time.Second) {
			if all := workers(); len(all) > 0 && syscall.Kill(all[c.random.IntN(len(all))], syscall.SIGKILL) == nil {
				c.killed++
			}
		}
	})
	return func() {
		cancel()
		group.Wait()
		described, _ := token.Inspect(c.token)
		check(c.bank.t, keyring.Open(c.bank.path(workspace.StateDir)).Revoke(described.RevocationIDs[0]))
		c.renew()
	}
}

// workers lists this process's own.
func workers() (pids []int) {
	statuses, _ := filepath.Glob("/proc/[0-9]*/status")
	for _, path := range statuses {
		status, _ := os.ReadFile(path)
		if strings.HasPrefix(string(status), "Name:\tpostern-worker\n") && strings.Contains(string(status), fmt.Sprintf("\nPPid:\t%d\n", os.Getpid())) {
			pid, _ := strconv.Atoi(filepath.Base(filepath.Dir(path)))
			pids = append(pids, pid)
		}
	}
	return pids
}

var proportionalSize = regexp.MustCompile(`\nPss: +(\d+) kB`)

// resident counts a page that several processes share once.
func resident() string {
	sizeOf := func(pids ...int) (kib int) {
		for _, pid := range pids {
			rollup, _ := os.ReadFile(fmt.Sprintf("/proc/%d/smaps_rollup", pid))
			if match := proportionalSize.FindSubmatch(rollup); match != nil {
				size, _ := strconv.Atoi(string(match[1]))
				kib += size
			}
		}
		return kib
	}
	all := workers()
	return fmt.Sprintf("%d MiB and %d for %d workers", sizeOf(os.Getpid())>>10, sizeOf(all...)>>10, len(all))
}
