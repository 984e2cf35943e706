package gateway

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"fmt"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/ascii"
	"github.com/postern-sdk/postern/gateway/internal/clickhouse"
	"github.com/postern-sdk/postern/gateway/internal/lake"
	"github.com/postern-sdk/postern/gateway/internal/source"
	"github.com/postern-sdk/postern/gateway/internal/worker"
	"github.com/postern-sdk/postern/gateway/policy"
)

// LLM is the sink that stands for the model. A request that names it is open,
// and any other is sealed.
const LLM = "llm"

// Config sets up a [Gateway].
type Config struct {
	Lake     Lake
	Trust    Trust
	Audience string   // what tokens must name; empty means that they name none
	Sinks    []string // the sinks that a request may name, besides LLM
	// HostSinks are those of the Sinks that only [Gateway.AdmitForHost] can name.
	HostSinks []string
	CacheDir  string // private; holds converted files, downloads, extracts and spills
	Limits    Limits
	Progress  func(line string) // told of long conversions, downloads and extracts; may be nil
	Workers   Workers
	// Warn is told of trouble that does not stop the gateway. Nil means [slog.Warn].
	Warn func(line string)
	// Findings, unless it is nil, is told of each finding of [Gateway.Check], one at a time.
	// Those in the policy's text come during [Open], and the others once a request has used their table.
	// They name hidden columns, so keep them from the model.
	Findings func(policy.Finding)

	// Scripts is how much work may be in [Access.InTurn] at once, and likewise in [Access.Enqueue].
	// SealedQueue is how much more may wait in the second. Zero means 4 and 256.
	Scripts, SealedQueue int

	// Deprecated: OtherMemory is not called. Each worker has a limit of its own.
	OtherMemory func() int64
}

// Workers says where DuckDB and sealed scripts run. By default that is in child processes,
// which run this program's own executable and stop in an init function, before its main.
// If none can start, the gateway warns, and runs them in this process.
type Workers struct {
	// Executable is run in place of this program. It must import package sdk of the same version,
	// as the postern command does.
	Executable string
	// Required makes a request fail if no worker can start.
	Required bool
	// InProcess starts no workers. One request can then crash the process, take its
	// memory, or hold a slot past its time limit.
	InProcess bool
}

// Trust is what the operator controls while a gateway runs. Each method is
// called on every request, so it should be quick and always current. An error
// refuses the request.
type Trust interface {
	Policy() *policy.Policy
	PublicKeys() ([]ed25519.PublicKey, error)
	Revoked(ids []string) (bool, error)
	// HashSecret keys the hash mask. It is asked for only when one is in use.
	HashSecret() ([]byte, error)
}

// A Lake says where the tables are.
type Lake struct {
	Location   string // a folder, or s3://bucket/prefix
	S3Endpoint string // for storage other than AWS
	S3Region   string
	Text       map[string]TextFormat // by table
	ClickHouse []ClickHouse          // with these, Location may be empty
	Order      map[string]Order      // by table
	// Version chooses the rules by which text files are read, as `version` in postern.toml does.
	// Zero means 1, the rules of the first release. New programs should set 2, which reads more
	// columns as numbers and dates. docs/lakes.md lists the differences.
	Version int
}

// An Order says whether callers may see the order in which a table's rows are stored.
// That order can tell of a hidden column, as when an export was sorted by it.
//
// A table with no Order has it hidden from a caller who does not have every
// partition column in the clear.
type Order string

// The orders.
const (
	OrderHidden Order = "hidden" // rows are sorted by their visible cells
	OrderStored Order = "stored" // rows come as they are stored, whatever that tells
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

// A TextFormat settles what a CSV, TSV or JSON file, or a sheet, leaves ambiguous.
// A zero field is worked out from the file. docs/lakes.md gives the values.
type TextFormat struct {
	Encoding, Delimiter, Decimal, DateFormat string
	Header                                   *bool
	SkipRows                                 int
	Types                                    map[string]string // by column
	Escape, RowsIn                           string
}

// Limits bounds what one request can use. A zero field means its default.
// Open and sealed requests each have workers of their own, and these limits to themselves.
type Limits struct {
	SQLBytes      int
	SQLDepth      int           // nested brackets and CASEs
	Timeout       time.Duration // for an open query
	SealedTimeout time.Duration // for a sealed one
	MemoryBytes   int64         // for one query, as DuckDB counts; its worker may take twice that and 256 MiB
	Concurrent    int           // queries running; one caller can have half
	Queued        int           // queries waiting; past that they fail with CodeBusy
	CacheBytes    int64
	StreamRows    int64 // that one query may take from ClickHouse
	StreamBytes   int64 // likewise
}

// WithDefaults returns l with each zero field set to its default.
func (l Limits) WithDefaults() Limits {
	return Limits{
		SQLBytes:      cmp.Or(l.SQLBytes, 128<<10),
		SQLDepth:      cmp.Or(l.SQLDepth, 100),
		Timeout:       cmp.Or(l.Timeout, 30*time.Second),
		SealedTimeout: cmp.Or(l.SealedTimeout, 10*time.Minute),
		MemoryBytes:   cmp.Or(l.MemoryBytes, 2<<30),
		Concurrent:    cmp.Or(l.Concurrent, 8),
		Queued:        cmp.Or(l.Queued, 128),
		CacheBytes:    cmp.Or(l.CacheBytes, 10<<30),
		StreamRows:    cmp.Or(l.StreamRows, 10_000_000),
		StreamBytes:   cmp.Or(l.StreamBytes, 1<<30),
	}
}

// openSources opens each source that the configuration names. It also returns the
// folders that hold every file which DuckDB needs to read them.
func (c Config) openSources(ctx context.Context, launcher *worker.Launcher) (_ source.Catalog, dirs []string, _ error) {
	var servers source.Catalog
	taken := map[string]bool{}
	for _, cluster := range c.Lake.ClickHouse {
		server, err := clickhouse.Open(clickhouse.Config(cluster))
		if err != nil {
			return nil, nil, err
		}
		for name := range cluster.Tables {
			folded := ascii.Fold(name)
			if taken[folded] || name == "" {
				return nil, nil, fmt.Errorf("the ClickHouse table %q needs a name that no other has, whatever the case of its letters", folded)
			}
			taken[folded] = true
		}
		servers = append(servers, server)
	}
	if c.Lake.Location == "" && len(servers) > 0 {
		return servers, nil, nil
	}
	text := make(map[string]lake.TextOptions, len(c.Lake.Text))
	for name, format := range c.Lake.Text {
		text[name] = lake.TextOptions(format)
	}
	files, err := lake.Open(ctx, lake.Config{
		Location: c.Lake.Location, Endpoint: c.Lake.S3Endpoint, Region: c.Lake.S3Region, Tables: text,
		Version:  c.Lake.Version,
		CacheDir: c.CacheDir, CacheBytes: c.Limits.CacheBytes, Progress: c.Progress, Launcher: launcher, MemoryBytes: c.Limits.MemoryBytes,
	})
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", c.Lake.Location, err)
	}
	return append(source.Catalog{files}, servers...), files.Dirs(), nil
}
