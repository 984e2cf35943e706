package workspace

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/policy"
	"github.com/postern-sdk/postern/sandbox"
	"github.com/postern-sdk/postern/sdk/internal/keyring"
	"github.com/postern-sdk/postern/sdk/internal/live"
)

// LatestVersion is the version that init writes. Versions differ only in how the lake's files are read.
const LatestVersion = 2

// config is postern.toml. Its keys are described in postern.toml.tmpl.
type config struct {
	Version  int    `toml:"version"`
	Lake     string `toml:"lake"`
	Audience string `toml:"audience"`
	S3       struct {
		Endpoint string `toml:"endpoint"`
		Region   string `toml:"region"`
	} `toml:"s3"`
	ClickHouse map[string]clickHouseConfig `toml:"clickhouse"`
	Sinks      map[string]sinkConfig       `toml:"sinks"`
	Limits     limits                      `toml:"limits"`
	Audit      struct {
		SyncEach bool `toml:"sync_each"`
	} `toml:"audit"`
	Sandbox struct {
		Guest string `toml:"guest"` // accepted for release 1's files, and ignored
	} `toml:"sandbox"`
	Inbox   *inboxConfig `toml:"inbox"`
	Workers struct {
		Executable string `toml:"executable"`
		Required   bool   `toml:"required"`
	} `toml:"workers"`
	Tables map[string]tableConfig `toml:"tables"`
}

type limits struct {
	ModelRows         int      `toml:"model_rows"`
	ModelKB           int      `toml:"model_kb"`
	SQLKB             int      `toml:"sql_kb"`
	SQLDepth          int      `toml:"sql_depth"`
	QueryTimeout      duration `toml:"query_timeout"`
	SealedTimeout     duration `toml:"sealed_timeout"`
	MemoryMB          int64    `toml:"memory_mb"`
	ConcurrentQueries int      `toml:"concurrent_queries"`
	QueuedQueries     int      `toml:"queued_queries"`
	InputMB           int64    `toml:"input_mb"`
	ScriptKB          int      `toml:"script_kb"`
	ScriptTimeout     duration `toml:"script_timeout"`
	ScriptMemoryMB    int64    `toml:"script_memory_mb"`
	ConcurrentScripts int      `toml:"concurrent_scripts"`
	SealedQueue       int      `toml:"sealed_queue"`
	Sends             int      `toml:"sends"`
	SendMB            int64    `toml:"send_mb"`
	CacheMB           int64    `toml:"cache_mb"`
	StreamRows        int64    `toml:"stream_rows"`
	StreamMB          int64    `toml:"stream_mb"`
}

type tableConfig struct {
	Description string            `toml:"description"`
	Columns     map[string]string `toml:"columns"`
	Encoding    string            `toml:"encoding"`
	Delimiter   string            `toml:"delimiter"`
	Decimal     string            `toml:"decimal"`
	DateFormat  string            `toml:"date_format"`
	Header      *bool             `toml:"header"`
	SkipRows    int               `toml:"skip_rows"`
	Types       map[string]string `toml:"types"`
	Escape      string            `toml:"escape"`
	RowsIn      string            `toml:"rows_in"`
	Order       string            `toml:"order"`
}

// A duration is a struct so that a bare number, which would mean nanoseconds, is refused.
type duration struct{ time.Duration }

func (d *duration) UnmarshalText(text []byte) (err error) {
	if d.Duration, err = time.ParseDuration(string(text)); err != nil || d.Duration <= 0 {
		return errors.New(`expected a time above zero, in quotes and with a unit, such as "30s"`)
	}
	return nil
}

// Load reads the workspace in dir.
func Load(dir string) (*Settings, error) {
	path := filepath.Join(dir, ConfigFile)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there is no workspace in %s; run `postern init LAKE` there, or name one with -C DIR (%s: %w)", realPath(dir), ConfigFile, fs.ErrNotExist)
	} else if err != nil {
		return nil, err
	}
	c, err := parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s:%w", path, err)
	}
	s, err := c.settings(dir)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

func parse(text []byte) (*config, error) {
	if decoded, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), text); err == nil {
		text = decoded
	}
	c := new(config)
	err := toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(c)
	unknown, isUnknown := errors.AsType[*toml.StrictMissingError](err)
	switch located, isLocated := errors.AsType[*toml.DecodeError](err); {
	case err == nil && c.Version == 0:
		return nil, errors.New(" there is no version; add the line `version = 2` at the top")
	case (err == nil || isUnknown) && (c.Version < 1 || c.Version > LatestVersion):
		return nil, fmt.Errorf(" this Postern reads `version = 1` to `version = %d`, and the file has %d; "+
			"upgrade Postern, or mend that line", LatestVersion, c.Version)
	case isUnknown:
		line, column := unknown.Errors[0].Position()
		return nil, fmt.Errorf("%d:%d: unknown key %q; check its spelling, and the [section] it is under", line, column, strings.Join(unknown.Errors[0].Key(), "."))
	case isLocated:
		line, column := located.Position()
		return nil, fmt.Errorf("%d:%d: %s", line, column, inPlainWords(located))
	case err != nil:
		return nil, fmt.Errorf(" %w", err)
	}
	return c, nil
}

var wrongType = regexp.MustCompile(`^cannot decode TOML (.+?) into .*?(?:of type )?(\S+)$`)

// inPlainWords leaves Go's names out of the decoder's message.
func inPlainWords(err error) string {
	message := strings.TrimPrefix(err.Error(), "toml: ")
	if strings.Contains(message, "invalid UTF-8") {
		return message + "; save the file as UTF-8"
	}
	match := wrongType.FindStringSubmatch(message)
	if match == nil {
		return message
	}
	want := map[string]string{
		"string": "text in quotes", "int": "a whole number", "int64": "a whole number", "bool": "true or false", "*bool": "true or false",
		"map[string]string": `names with values, as in { name = "value" }`,
	}[match[2]]
	return fmt.Sprintf("expected %s, and found a TOML %s", cmp.Or(want, "a section with a name, as in [sinks.file] or [clickhouse.main]"), match[1])
}

func (l limits) check() error {
	const most = 1 << 20 // so that no unit overflows
	for field, value := range reflect.ValueOf(l).Fields() {
		if value.CanInt() && (value.Int() < 0 || value.Int() > most && !strings.HasSuffix(field.Name, "Rows")) {
			return fmt.Errorf("limits.%s must be from 1 to %d; leave it out for the default", field.Tag.Get("toml"), most)
		}
	}
	return nil
}

func (c *config) settings(dir string) (*Settings, error) {
	dir, err := filepath.Abs(dir) // the host may change its working folder later
	if err != nil {
		return nil, err
	}
	resolve := func(path string) string {
		if path == "" || filepath.IsAbs(path) || isRemote(path) {
			return path
		}
		return filepath.Join(realPath(dir), path)
	}
	if c.Lake == "" && len(c.ClickHouse) == 0 {
		return nil, errors.New(`there is no lake; add a line such as lake = "data"`)
	}
	l, state := c.Limits, filepath.Join(dir, StateDir)
	if err := l.check(); err != nil {
		return nil, err
	}
	s := &Settings{
		Gateway: gateway.Config{
			Lake:     gateway.Lake{Location: resolve(c.Lake), S3Endpoint: c.S3.Endpoint, S3Region: c.S3.Region, Text: map[string]gateway.TextFormat{}},
			Audience: c.Audience,
			Workers:  gateway.Workers{Executable: resolve(c.Workers.Executable), Required: c.Workers.Required},
			CacheDir: filepath.Join(state, "cache"),
			Limits: gateway.Limits{
				SQLBytes: l.SQLKB << 10, SQLDepth: l.SQLDepth, Timeout: l.QueryTimeout.Duration, SealedTimeout: l.SealedTimeout.Duration,
				MemoryBytes: l.MemoryMB << 20, Concurrent: l.ConcurrentQueries, Queued: l.QueuedQueries, CacheBytes: l.CacheMB << 20,
				StreamRows: l.StreamRows, StreamBytes: l.StreamMB << 20,
			},
		},
		Trust: Trust{Ring: keyring.Open(state), PolicyFile: live.New(filepath.Join(dir, PolicyFile), func(text []byte) (*policy.Policy, error) {
			return policy.Parse(PolicyFile, text)
		})},
		Sandbox:   sandbox.Options{Timeout: l.ScriptTimeout.Duration, MemoryBytes: l.ScriptMemoryMB << 20, SourceBytes: l.ScriptKB << 10},
		Sinks:     map[string]Sink{},
		ModelRows: l.ModelRows, ModelBytes: l.ModelKB << 10, InputBytes: l.InputMB << 20,
		Sends: l.Sends, SendBytes: l.SendMB << 20, Scripts: l.ConcurrentScripts, SealedQueue: l.SealedQueue,
		AuditLog: filepath.Join(state, auditFile), AuditSyncEach: c.Audit.SyncEach,
		Descriptions: map[string]Description{}, SinkDescriptions: map[string]string{}, StateDir: state,
	}
	s.Gateway.Lake.Version = c.Version
	s.Gateway.Lake.ClickHouse = clickHouses(c.ClickHouse)
	s.Gateway.Lake.Order = map[string]gateway.Order{}
	for name, t := range c.Tables {
		if t.Order != "" {
			s.Gateway.Lake.Order[name] = gateway.Order(t.Order)
		}
		s.Descriptions[name] = Description{Table: t.Description, Columns: t.Columns}
		s.Gateway.Lake.Text[name] = gateway.TextFormat{
			Encoding: t.Encoding, Delimiter: t.Delimiter, Decimal: t.Decimal, DateFormat: t.DateFormat, Header: t.Header, SkipRows: t.SkipRows, Types: t.Types,
			Escape: t.Escape, RowsIn: t.RowsIn,
		}
	}
	for name, sink := range c.Sinks {
		if s.Sinks[name], err = sink.sink(name, resolve); err != nil {
			return nil, fmt.Errorf("the sink %q: %w", name, err)
		}
		s.SinkDescriptions[name] = sink.Description
		if sink.HostOnly {
			s.Gateway.HostSinks = append(s.Gateway.HostSinks, name)
		}
	}
	if s.Inbox, err = c.Inbox.settings(dir); err != nil {
		return nil, err
	}
	return s, nil
}
