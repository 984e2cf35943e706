package workspace

import (
	"bytes"
	"cmp"
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"text/template"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/sdk/internal/keyring"
)

//go:embed postern.toml.tmpl
var configTemplate string

// Init writes a workspace for a lake into dir, and returns the lake's tables
// with notes on how they were read. It never overwrites, and when it fails it
// leaves no workspace behind.
func Init(ctx context.Context, dir string, lake gateway.Lake, progress func(string)) ([]gateway.TableInfo, []string, error) {
	return InitWithCatalog(ctx, dir, lake, nil, progress)
}

// InitWithCatalog is [Init] for a lake whose tables a catalog may name.
func InitWithCatalog(
	ctx context.Context, dir string, lake gateway.Lake, catalog *Catalog, progress func(string),
) (tables []gateway.TableInfo, notes []string, err error) {
	lake.Catalog = catalog.settings()
	for _, name := range []string{ConfigFile, PolicyFile, StateDir} {
		if _, err := os.Lstat(filepath.Join(dir, name)); err == nil {
			return nil, nil, fmt.Errorf("%s is already there, and init never overwrites a workspace; edit it, or name another folder with -C DIR", filepath.Join(dir, name))
		}
	}
	state, out := filepath.Join(dir, StateDir), filepath.Join(dir, "out")
	if !isRemote(lake.Location) && within(realPath(lake.Location), realPath(dir)) {
		return nil, nil, errors.New("the workspace cannot lie inside the lake, where its output would be read as a table; run init in another folder, or name one with -C DIR")
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, nil, err
	}
	if err := os.Mkdir(state, 0o700); err != nil { // of two inits at once, one stops here
		return nil, nil, err
	}
	made := []string{state}
	defer func() {
		for _, path := range made {
			if err != nil {
				err = errors.Join(err, os.RemoveAll(path))
			}
		}
	}()

	lake.Version = LatestVersion
	s := &Settings{
		Gateway: gateway.Config{Lake: lake, CacheDir: filepath.Join(state, "cache"), StateDir: state, Progress: progress},
		Sinks:   map[string]Sink{"file": FileSink("file", out)},
	}
	found, err := s.survey(ctx)
	if err != nil {
		return nil, nil, err
	}
	if !isRemote(lake.Location) {
		s.Gateway.Lake.Location = lakePath(dir, lake.Location)
	}
	s.Inbox.Address = freeAddress(dir)
	settings, err := s.render(catalog)
	if err = cmp.Or(err, keyring.Create(state), KeepFromGit(state), KeepFromGit(out), os.Chmod(out, 0o700)); err != nil {
		return nil, nil, err
	}
	for _, file := range []struct{ path, text string }{
		{filepath.Join(dir, PolicyFile), found.policy},
		{filepath.Join(dir, ConfigFile), settings},
	} {
		f, err := os.OpenFile(file.path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
		if err != nil {
			return nil, nil, err
		}
		made = append(made, file.path)
		_, err = f.WriteString(file.text)
		if err = errors.Join(err, f.Close()); err != nil {
			return nil, nil, err
		}
	}
	return found.tables, found.notes, nil
}

// A survey is what a first look at a lake finds.
type survey struct {
	tables []gateway.TableInfo
	notes  []string
	policy string // a draft
}

func (s *Settings) survey(ctx context.Context) (found survey, _ error) {
	s.Gateway.Workers.Required = CommandRequiresWorkers
	g, err := s.OpenGateway(ctx)
	if err != nil {
		return found, err
	}
	defer g.Close()
	if found.tables, found.notes, err = g.Catalog(ctx); err != nil {
		return found, fmt.Errorf("%s: %w", s.Gateway.Lake.Location, err)
	}
	found.policy, err = g.DraftPolicy(ctx, found.tables, "analyst")
	return found, err
}

// lakePath is relative for a lake inside the workspace, so that the two can move together.
func lakePath(dir, lake string) string {
	dir, lake = realPath(dir), realPath(lake)
	if relative, err := filepath.Rel(dir, lake); err == nil && filepath.IsLocal(relative) {
		return filepath.ToSlash(relative)
	}
	return lake
}

func (s *Settings) render(catalog *Catalog) (string, error) {
	t, err := template.New("").Funcs(template.FuncMap{
		"kb": func(n int) int { return n >> 10 },
		"mb": func(n int64) int64 { return n >> 20 },
		"quote": func(text string) (string, error) { // a JSON string is a TOML string, but for DEL
			quoted, err := json.Marshal(text)
			return strings.ReplaceAll(string(quoted), "\x7f", `\u007f`), err
		},
	}).Parse(configTemplate)
	if err != nil {
		return "", err
	}
	var out bytes.Buffer
	err = t.Execute(&out, struct {
		*Settings
		Version int
		Catalog *Catalog
	}{s, LatestVersion, catalog})
	return out.String(), err
}
