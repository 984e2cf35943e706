package workspace

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/postern-sdk/postern/caps"
	"github.com/postern-sdk/postern/sinks"
)

// A Sink is a configured way out.
type Sink struct {
	// Bind returns the sink for one run.
	Bind         func(runID string) caps.Sink
	ReachesModel bool
	Dir          string // a file sink's folder, which holds a folder for each run
	File         string // what any other sink writes to
}

// Shared returns a sink that is the same for every run.
func Shared(sink caps.Sink) Sink {
	return Sink{ReachesModel: sink.ReachesModel, File: sink.Path, Bind: func(string) caps.Sink { return sink }}
}

// FileSink returns a sink that writes each run's files to dir/<run id>.
func FileSink(name, dir string) Sink {
	return Sink{Dir: dir, Bind: func(runID string) caps.Sink { return sinks.File(name, filepath.Join(dir, runID)) }}
}

type sinkConfig struct {
	Type        string `toml:"type"`
	Description string `toml:"description"`
	HostOnly    bool   `toml:"host_only"`
	Dir         string `toml:"dir"`
	Path        string `toml:"path"`

	URL        string            `toml:"url"`
	URLEnv     string            `toml:"url_env"`
	Timeout    duration          `toml:"timeout"`
	SecretEnv  string            `toml:"secret_env"`
	HeadersEnv map[string]string `toml:"headers_env"`
	Retries    int               `toml:"retries"`
}

var sinkName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_-]{0,63}$`)

func (c sinkConfig) sink(name string, resolve func(string) string) (Sink, error) {
	if !sinkName.MatchString(name) {
		return Sink{}, errors.New("a sink's name is a letter, then up to 63 letters, digits, _ or -")
	}
	switch kind := cmp.Or(c.Type, name); {
	case kind != "webhook" && (c.SecretEnv != "" || c.HeadersEnv != nil || c.Retries != 0):
		return Sink{}, errors.New(`secret_env, headers_env and retries are for type = "webhook"`)
	case kind == "file" && c.Dir != "":
		return FileSink(name, resolve(c.Dir)), nil
	case kind == "audit" && c.Path != "":
		return Shared(sinks.Audit(name, resolve(c.Path))), nil
	case kind == "webhook" && (c.URL == "") != (c.URLEnv == ""):
		webhook, err := c.webhook(name)
		return Shared(webhook), err
	}
	return Sink{}, errors.New(`give it type = "file" and a dir, type = "audit" and a path, or type = "webhook" and either url or url_env`)
}

var variableName = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)

func (c sinkConfig) webhook(name string) (_ caps.Sink, err error) {
	fromEnvironment := func(variable, what string) string {
		value := os.Getenv(variable)
		switch {
		case value != "" || err != nil:
		case !variableName.MatchString(variable) || strings.HasPrefix(variable, "whsec_"): // it may be the secret itself
			err = fmt.Errorf("give the name of an environment variable that holds its %s, and not the value", what)
		default:
			err = fmt.Errorf("set the environment variable %s to its %s", variable, what)
		}
		return value
	}
	o := sinks.WebhookOptions{Timeout: c.Timeout.Duration, Retries: c.Retries, Headers: map[string]string{}}
	if c.URLEnv != "" {
		c.URL = fromEnvironment(c.URLEnv, "URL")
	}
	if c.SecretEnv != "" {
		o.Secret = fromEnvironment(c.SecretEnv, "secret")
	}
	for header, variable := range c.HeadersEnv {
		o.Headers[header] = fromEnvironment(variable, "header "+header)
	}
	if err != nil {
		return caps.Sink{}, err
	}
	return sinks.WebhookWith(name, c.URL, o)
}
