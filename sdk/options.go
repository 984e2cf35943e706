package sdk

import (
	"cmp"
	"crypto/ed25519"
	"fmt"
	"log/slog"
	"path/filepath"
	"reflect"
	"slices"

	"github.com/postern-sdk/postern/caps"
	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/gateway/policy"
	"github.com/postern-sdk/postern/sandbox"
	"github.com/postern-sdk/postern/sdk/internal/workspace"
)

// An Option gives [Open] something in place of a workspace, or besides it.
type Option struct {
	apply    func(*workspace.Settings)
	runEnded func(Outcome)
	err      error // for Open to return
}

func option(apply func(*workspace.Settings)) Option { return Option{apply: apply} }

func mistake(format string, args ...any) Option { return Option{err: fmt.Errorf(format, args...)} }

// overlay is the option that copies each field of from that is not zero to the
// field of that name in the struct that target points to.
func overlay(from any, target func(*workspace.Settings) any) Option {
	for field, value := range reflect.ValueOf(from).Fields() {
		if value.CanInt() && value.Int() < 0 {
			return mistake("%T.%s is negative; leave it zero for the default", from, field.Name)
		}
	}
	return option(func(s *workspace.Settings) {
		for field, value := range reflect.ValueOf(from).Fields() {
			if !value.IsZero() {
				reflect.ValueOf(target(s)).Elem().FieldByName(field.Name).Set(value)
			}
		}
	})
}

// WithLake says where the tables are. If it gives no Version, that of the workspace
// or of [WithLakeVersion] holds.
func WithLake(lake gateway.Lake) Option {
	return option(func(s *workspace.Settings) {
		version := cmp.Or(lake.Version, s.Gateway.Lake.Version)
		s.Gateway.Lake = lake
		s.Gateway.Lake.Version = version
	})
}

// WithLakeVersion chooses the rules by which text files are read, as `version` in postern.toml does.
// A program with no workspace has version 1 unless it asks. Version 2 reads more columns as numbers
// and dates: docs/lakes.md lists the differences.
func WithLakeVersion(version int) Option {
	if version < 1 || version > workspace.LatestVersion {
		return mistake("sdk.WithLakeVersion was given %d; give 1 to %d", version, workspace.LatestVersion)
	}
	return option(func(s *workspace.Settings) { s.Gateway.Lake.Version = version })
}

// WithPolicy fixes the policy.
func WithPolicy(p *policy.Policy) Option {
	if p == nil {
		return mistake("sdk.WithPolicy was given nil; check the error of policy.Parse")
	}
	return option(func(s *workspace.Settings) { s.Trust.Fixed = p })
}

// WithPublicKeys fixes the keys that verify tokens.
func WithPublicKeys(keys ...ed25519.PublicKey) Option {
	if len(keys) == 0 || slices.ContainsFunc(keys, func(key ed25519.PublicKey) bool { return len(key) != ed25519.PublicKeySize }) {
		return mistake("sdk.WithPublicKeys needs one or more public keys, of %d bytes each", ed25519.PublicKeySize)
	}
	return option(func(s *workspace.Settings) { s.Trust.Keys = slices.Clone(keys) })
}

// WithRevocations has revoked asked, on every request, about the ids of the
// token and of those it derives from. True or an error refuses the request.
// A workspace's own list still applies.
func WithRevocations(revoked func(ids []string) (bool, error)) Option {
	if revoked == nil {
		return mistake("sdk.WithRevocations was given nil; leave the option out to revoke nothing")
	}
	return option(func(s *workspace.Settings) { s.Trust.IsRevoked = revoked })
}

// WithHashSecret keys the hash mask. Give it 32 random bytes, and keep them.
func WithHashSecret(secret []byte) Option {
	if len(secret) < 16 {
		return mistake("the secret given to sdk.WithHashSecret is short enough to guess; give 32 random bytes")
	}
	return option(func(s *workspace.Settings) { s.Trust.Secret = slices.Clone(secret) })
}

// WithAudience accepts only tokens that name this audience.
func WithAudience(audience string) Option {
	return option(func(s *workspace.Settings) { s.Gateway.Audience = audience })
}

// WithFileSink adds a sink that writes each run's files to dir/<run id>.
func WithFileSink(name, dir string) Option {
	absolute, err := filepath.Abs(dir) // the host may change its working folder later
	if name == "" || dir == "" || err != nil {
		return mistake("sdk.WithFileSink needs a name and a folder, and was given %q and %q", name, dir)
	}
	return option(func(s *workspace.Settings) { s.Sinks[name] = workspace.FileSink(name, absolute) })
}

// WithSink adds a sink of the host's, which all runs share: one from sinks.Func,
// sinks.Webhook or sinks.Audit. If it reaches a model, a request that names it is
// taken to name "llm" as well.
//
// A model can send to it too, under any name and with any body. For a sink that acts
// on what it is given, such as a mailer, use [WithHostSink].
func WithSink(sink caps.Sink) Option {
	if sink.Name == "" || sink.Stage == nil {
		return mistake("the sink %q needs a name and a function; make it with package sinks", sink.Name)
	}
	return option(func(s *workspace.Settings) { s.Sinks[sink.Name] = workspace.Shared(sink) })
}

// WithHostSink is [WithSink] for a sink that only [Run] can name. To a model's queries and scripts it does not exist.
func WithHostSink(sink caps.Sink) Option {
	add := WithSink(sink)
	if add.err != nil {
		return add
	}
	return option(func(s *workspace.Settings) {
		add.apply(s)
		s.Gateway.HostSinks = append(s.Gateway.HostSinks, sink.Name)
	})
}

// WithSinkDescription tells models what a sink is for.
func WithSinkDescription(sink, description string) Option {
	return option(func(s *workspace.Settings) { s.SinkDescriptions[sink] = description })
}

// WithInbox says at which URL people reach the inbox, such as where the host has mounted [Client.Inbox].
// The reply to a run with a file sink then links to its page.
func WithInbox(url string) Option {
	url, err := workspace.InboxURL(url)
	if err != nil {
		return mistake("the URL given to sdk.WithInbox %w", err)
	}
	return option(func(s *workspace.Settings) { s.Inbox.On, s.Inbox.URL = true, url })
}

// WithRunEnded has hook called once for each query, script and [Run] that was accepted, when it has ended.
// Runs may call it at the same time. [Reply.Wait] and [Client.Close] wait for it, so it must call neither.
func WithRunEnded(hook func(Outcome)) Option {
	if hook == nil {
		return mistake("sdk.WithRunEnded was given nil; leave the option out")
	}
	return Option{runEnded: hook}
}

// WithDescription gives models the operator's words on a table and its columns.
func WithDescription(table, description string, columns map[string]string) Option {
	return option(func(s *workspace.Settings) {
		s.Descriptions[table] = workspace.Description{Table: description, Columns: columns}
	})
}

// WithAuditLog appends audit records to the file at path. Without a workspace
// or this option, no file is kept. syncEach waits for the disk on every record.
func WithAuditLog(path string, syncEach bool) Option {
	return option(func(s *workspace.Settings) { s.AuditLog, s.AuditSyncEach = path, syncEach })
}

// WithAuditLogger also sends each audit record to logger, at level Info. If
// there is no file, Open refuses a logger that would drop them.
func WithAuditLogger(logger *slog.Logger) Option {
	return option(func(s *workspace.Settings) { s.AuditLogger = logger })
}

// WithLogger sets where the operator hears of trouble, such as a policy that no
// longer parses. The default is [slog.Default].
func WithLogger(logger *slog.Logger) Option {
	return option(func(s *workspace.Settings) { s.Trust.Logger = logger })
}

// WithProgress hears of slow work: converting, downloading, extracting.
func WithProgress(progress func(line string)) Option {
	return option(func(s *workspace.Settings) { s.Gateway.Progress = progress })
}

// WithCacheDir sets the private folder for converted and downloaded files, and for the
// sandbox's native code unless [WithSandbox] names another.
func WithCacheDir(dir string) Option {
	return option(func(s *workspace.Settings) { s.Gateway.CacheDir, s.ChosenCacheDir = dir, dir })
}

// WithWorkers says where DuckDB and sealed scripts run. It sets those of the fields that are not zero.
func WithWorkers(workers gateway.Workers) Option {
	return overlay(workers, func(s *workspace.Settings) any { return &s.Gateway.Workers })
}

// WithQueryLimits sets those of the limits on queries that are not zero.
func WithQueryLimits(limits gateway.Limits) Option {
	return overlay(limits, func(s *workspace.Settings) any { return &s.Gateway.Limits })
}

// WithSandbox sets those of the sandbox's options that are not zero.
func WithSandbox(options sandbox.Options) Option {
	return overlay(options, func(s *workspace.Settings) any { return &s.Sandbox })
}

// Limits bounds a request outside the engine and the sandbox. The defaults are
// in the postern.toml that `postern init` writes.
type Limits struct {
	ModelRows   int   // of one result sent to a model
	ModelBytes  int   // that one request sends to a model
	InputBytes  int64 // of one input held in memory
	Sends       int   // in one request
	SendBytes   int64 // in one request
	Scripts     int   // open scripts at once, and likewise sealed runs
	SealedQueue int   // sealed runs that may wait
}

// WithLimits sets those of the limits that are not zero.
func WithLimits(limits Limits) Option {
	return overlay(limits, func(s *workspace.Settings) any { return s })
}
