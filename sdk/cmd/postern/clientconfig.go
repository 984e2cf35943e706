package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/postern-sdk/postern/sdk/internal/workspace"
)

// printClientConfig tells how to connect an MCP client, with the JSON on one line.
//
// A desktop client starts the server from any folder, with a PATH of its own,
// and for weeks. So every path is absolute, and the token is in a file.
func printClientConfig(ctx context.Context, w io.Writer, dir, principal string) error {
	absolute, err := filepath.Abs(dir)
	if err != nil {
		return err
	}
	command, err := os.Executable()
	if err != nil {
		return err
	}
	install := ""
	if builtByGoRun.MatchString(filepath.ToSlash(command)) {
		command = filepath.Join(installDir(ctx), filepath.Base(command))
		install = "  go install ./sdk/cmd/postern   # in the clone: what `go run` builds does not last\n"
	}
	tokenFile := filepath.Join(workspace.StateDir, principal+".token")
	fmt.Fprintf(w, "\nFor an MCP client, save a token and paste in the JSON.\n"+
		"%s  postern%s token mint %s --ttl 30d > %s\n",
		install, when(dir != ".", " -C "+shellQuote(dir)), principal, shellQuote(filepath.Join(dir, tokenFile)))
	type server struct {
		Command string   `json:"command"`
		Args    []string `json:"args"`
	}
	return printJSON(w, map[string]map[string]server{"mcpServers": {
		"postern": {command, []string{"-C", absolute, "serve", "--token-file", filepath.Join(absolute, tokenFile)}},
	}})
}

// builtByGoRun matches a program in go's work folder, or in its build cache.
var builtByGoRun = regexp.MustCompile(`/(go-build\d+/b\d+/exe|[0-9a-f]{64}-d)/[^/]+$`)

// installDir is where `go install` puts programs.
func installDir(ctx context.Context) string {
	out, _ := exec.CommandContext(ctx, "go", "env", "GOBIN", "GOPATH").Output() // with no answer, the default is the best guess
	bin, paths, _ := strings.Cut(strings.ReplaceAll(string(out), "\r", ""), "\n")
	path, _, _ := strings.Cut(strings.TrimSpace(paths), string(filepath.ListSeparator))
	home, _ := os.UserHomeDir()
	return cmp.Or(bin, filepath.Join(cmp.Or(path, filepath.Join(home, "go")), "bin"))
}
