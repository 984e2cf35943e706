package gateway

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/clickhouse"
	"github.com/postern-sdk/postern/gateway/internal/lake"
)

// ClickHouse names tables on one ClickHouse server or cluster. They are served
// like files, under the same policy. docs/clusters.md says what runs where.
type ClickHouse struct {
	URL  string // of its HTTP interface, such as https://host:8443
	User string // empty means "default"
	// Password is called for each request to the server; nil means none. Its
	// error is shown to callers.
	Password func() (string, error)
	Database string            // empty means the user's default
	Tables   map[string]string // the name in the policy and in SQL, to the name on the server
}

// A catalog is the lake's files together with the tables in ClickHouse.
type catalog struct {
	*lake.Lake
	hasFiles bool
	remote   map[string]remoteTable // by folded name
	staging  *staging
}

type remoteTable struct {
	name   string
	server *clickhouse.Server
}

func openCatalog(ctx context.Context, config Config, files lake.Config) (_ *catalog, err error) {
	c := &catalog{hasFiles: files.Location != "", remote: map[string]remoteTable{}}
	for _, cluster := range config.Lake.ClickHouse {
		server, err := clickhouse.Open(clickhouse.Config(cluster))
		if err != nil {
			return nil, err
		}
		for name := range cluster.Tables {
			if _, twice := c.remote[ascii.Fold(name)]; twice || name == "" {
				return nil, fmt.Errorf("the ClickHouse table %q needs a name that no other has, whatever the case of its letters", ascii.Fold(name))
			}
			c.remote[ascii.Fold(name)] = remoteTable{name, server}
		}
	}
	if !c.hasFiles && len(c.remote) > 0 {
		files.Location = filepath.Join(config.CacheDir, "no-files")
		if err := os.MkdirAll(files.Location, 0o700); err != nil {
			return nil, err
		}
	}
	if c.Lake, err = lake.Open(ctx, files); err != nil {
		return nil, fmt.Errorf("%s: %w", files.Location, err)
	}
	dirs := c.Dirs()
	c.staging = newStaging(dirs[len(dirs)-1], config.Limits) // the lake's cache
	return c, nil
}

// Names lists every table. It asks nothing of ClickHouse.
func (c *catalog) Names(ctx context.Context) ([]string, error) {
	var all []string
	if c.hasFiles {
		var err error
		if all, err = c.Lake.Names(ctx); err != nil && (len(c.remote) == 0 || !isEmptyLake(err)) {
			return nil, err
		}
	}
	all = slices.DeleteFunc(all, c.isRemote)
	for _, t := range c.remote {
		all = append(all, t.name)
	}
	return sortedSet(all), nil
}

func isEmptyLake(err error) bool {
	fault, ok := errors.AsType[*lake.Error](err)
	return ok && strings.HasPrefix(fault.Cause, "holds no tables")
}

func (c *catalog) isRemote(name string) bool { return c.remote[ascii.Fold(name)].server != nil }

// Table is [lake.Lake.Table] for either kind. A table in ClickHouse has no From:
// only what a query has staged of it can be read.
func (c *catalog) Table(ctx context.Context, name string) (*lake.Table, error) {
	if !c.isRemote(name) {
		return c.Lake.Table(ctx, name)
	}
	// Serving either could put one's rows under the other's grants. Files that
	// cannot be listed are served to nobody, and so are no obstacle.
	if files, _ := c.Lake.Names(ctx); slices.ContainsFunc(files, func(file string) bool { return ascii.Fold(file) == ascii.Fold(name) }) {
		return nil, errNameTaken
	}
	t, err := c.schema(ctx, name)
	if err != nil {
		return nil, err
	}
	return &lake.Table{Name: t.Name, Columns: t.Columns, Version: t.Version, Notes: t.Notes}, nil
}

var errNameTaken = errors.New("a file of the lake and a table in ClickHouse both have that name: rename one of them")

func (c *catalog) schema(ctx context.Context, name string) (*clickhouse.Table, error) {
	t := c.remote[ascii.Fold(name)]
	return t.server.Table(ctx, t.name)
}

// Close closes the lake, and the connections to ClickHouse.
func (c *catalog) Close() error {
	for _, t := range c.remote {
		t.server.Close()
	}
	return c.Lake.Close()
}

// clusterCause gives the words, if any, that may follow "cannot be read".
func clusterCause(err error) string {
	if _, ours := errors.AsType[*clickhouse.Error](err); ours || errors.Is(err, errNameTaken) {
		return ": " + err.Error()
	}
	return ""
}
