// Package workspace reads and writes the folder that holds postern.toml, the
// policy, and the private state in .postern.
package workspace

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/sandbox"
	"github.com/postern-sdk/postern/sdk/internal/reserve"
)

// The names within a workspace.
const (
	ConfigFile = "postern.toml"
	PolicyFile = "policy.postern"
	StateDir   = ".postern"
	auditFile  = "audit.jsonl" // in StateDir
)

// CommandRequiresWorkers means that the postern command never falls back to DuckDB in its own process.
const CommandRequiresWorkers = runtime.GOOS == "linux"

// Settings is all that a client is made from: what postern.toml says, or what a
// Go program gives in its place. A zero limit means its default.
type Settings struct {
	Gateway gateway.Config // but for Trust and Sinks, which OpenGateway fills in
	Trust   Trust
	Sandbox sandbox.Options
	Sinks   map[string]Sink // other than llm
	// ChosenCacheDir is the cache's folder if a Go program named it. The sandbox then uses it too.
	ChosenCacheDir string

	ModelRows, ModelBytes int
	InputBytes            int64 // the tables that one request holds in memory
	Sends                 int
	SendBytes             int64
	Scripts               int // running at once: so many open, and so many sealed runs
	SealedQueue           int

	AuditLog      string
	AuditSyncEach bool
	AuditLogger   *slog.Logger

	Descriptions     map[string]Description // by table
	SinkDescriptions map[string]string

	Inbox Inbox

	StateDir string // empty with no workspace
}

// A Description is the operator's words on a table and its columns.
type Description struct {
	Table   string
	Columns map[string]string
}

// ApplyDefaults sets each zero limit to its default.
func (s *Settings) ApplyDefaults() {
	s.Gateway.Limits = s.Gateway.Limits.WithDefaults()
	s.ModelRows = cmp.Or(s.ModelRows, 1000)
	s.ModelBytes = cmp.Or(s.ModelBytes, 256<<10)
	s.InputBytes = cmp.Or(s.InputBytes, 256<<20)
	s.Sends = cmp.Or(s.Sends, 1000)
	s.SendBytes = cmp.Or(s.SendBytes, 10<<30)
	s.Scripts = cmp.Or(s.Scripts, 4)
	s.SealedQueue = cmp.Or(s.SealedQueue, 256)
	s.Sandbox.Timeout = cmp.Or(s.Sandbox.Timeout, 30*time.Second)
	s.Sandbox.MemoryBytes = cmp.Or(s.Sandbox.MemoryBytes, 512<<20)
	s.Sandbox.SourceBytes = cmp.Or(s.Sandbox.SourceBytes, 64<<10)
	s.Sandbox.MaxEmitBytes = cmp.Or(s.Sandbox.MaxEmitBytes, 128<<20)
	s.Sandbox.MaxEmissions = cmp.Or(s.Sandbox.MaxEmissions, s.Sends)
}

// sinkNames lists every sink that a request may name.
func (s *Settings) sinkNames() []string {
	names := []string{gateway.LLM}
	for name := range s.Sinks {
		names = append(names, name)
	}
	return names
}

// OpenGateway checks the settings against each other, and opens a gateway.
func (s *Settings) OpenGateway(ctx context.Context) (*gateway.Gateway, error) {
	s.ApplyDefaults()
	if _, taken := s.Sinks[gateway.LLM]; taken {
		return nil, errors.New(`the sink "llm" is built in; give yours another name`)
	}
	for name, sink := range s.Sinks {
		if err := s.keepFromLake(fmt.Sprintf("the sink %q", name), sink.Dir+sink.File); err != nil {
			return nil, err
		}
		if sink.File != "" && s.AuditLog != "" && realPath(sink.File) == realPath(s.AuditLog) {
			return nil, fmt.Errorf("the sink %q writes to the audit log, which must hold no data; give it a path of its own", name)
		}
	}
	if err := s.keepFromLake("the audit log", s.AuditLog); err != nil {
		return nil, err
	}
	if s.StateDir != "" {
		s.keepStateFromGit()
		reserve.Keep(s.StateDir)
	}
	if s.Gateway.CacheDir == "" {
		dir, err := os.UserCacheDir()
		if err != nil {
			return nil, fmt.Errorf("there is no folder for the cache; name one with sdk.WithCacheDir: %w", err)
		}
		s.Gateway.CacheDir = filepath.Join(dir, "postern", "lake")
	}
	if err := os.MkdirAll(s.Gateway.CacheDir, 0o700); err != nil {
		return nil, err
	}
	config := s.Gateway
	config.Trust, config.Sinks = &s.Trust, s.sinkNames()
	config.Scripts, config.SealedQueue = s.Scripts, s.SealedQueue
	if logger := s.Trust.Logger; logger != nil {
		config.Warn = func(line string) { logger.Warn(line) }
	}
	return gateway.Open(ctx, config)
}

// JournalDir is where the processes that share this audit log and these sinks list their runs.
// It is for use after [Settings.OpenGateway].
func (s *Settings) JournalDir() string {
	if s.StateDir != "" && s.AuditLog == filepath.Join(s.StateDir, auditFile) {
		return filepath.Join(s.StateDir, "running")
	}
	// Unrelated programs may share the cache, and one must not end another's runs.
	sum := sha256.New()
	if s.AuditLog != "" {
		fmt.Fprintf(sum, "%q", realPath(s.AuditLog))
	}
	for _, name := range slices.Sorted(maps.Keys(s.Sinks)) {
		fmt.Fprintf(sum, " %q %q", name, s.Sinks[name].Dir)
	}
	return filepath.Join(realPath(s.Gateway.CacheDir), fmt.Sprintf("running-%x", sum.Sum(nil)[:8]))
}

// KeepFromGit makes a private folder that git ignores. The .gitignore ignores
// itself too, so a clone of a workspace has none until this is called.
func KeepFromGit(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	path := filepath.Join(dir, ".gitignore")
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return os.WriteFile(path, []byte("*\n"), 0o600)
}

// keepStateFromGit leaves alone a sink's folder that is there already, which may be
// the user's own. A folder that cannot be made is reported when it is first needed.
func (s *Settings) keepStateFromGit() {
	_ = KeepFromGit(s.StateDir)
	for _, sink := range s.Sinks {
		if _, err := os.Lstat(sink.Dir); sink.Dir != "" && errors.Is(err, fs.ErrNotExist) {
			_ = KeepFromGit(sink.Dir)
		}
	}
}

// keepFromLake refuses to write where the lake is read. What a sealed run wrote
// there would come back as a table, free of the grants that it was read under.
func (s *Settings) keepFromLake(what, path string) error {
	if path == "" || s.Gateway.Lake.Location == "" || isRemote(s.Gateway.Lake.Location) {
		return nil
	}
	lake, target := realPath(s.Gateway.Lake.Location), realPath(path)
	if within(lake, target) || within(target, lake) {
		return fmt.Errorf("%s writes to %s, which overlaps the lake %s, so its output could be read back as a table; keep the two apart", what, target, lake)
	}
	return nil
}

func isRemote(location string) bool { return strings.Contains(location, "://") }

func within(dir, path string) bool {
	relative, err := filepath.Rel(dir, path)
	return err == nil && filepath.IsLocal(relative)
}

// realPath follows links, in a path whose last parts need not exist yet.
func realPath(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	if parent := filepath.Dir(path); parent != path {
		return filepath.Join(realPath(parent), filepath.Base(path))
	}
	return path
}
