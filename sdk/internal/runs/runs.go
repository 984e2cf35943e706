// Package runs keeps what a person needs to know of each run that has a file sink:
// what was asked, for whom, and how far it has come. A record holds no data.
//
// Each run has a file of JSON lines. The first is the [Request], and each later one is a [Step].
// Only the process that has the run appends to it, so several processes can share the folder.
package runs

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"time"
)

const (
	version = 1
	suffix  = ".jsonl"
)

// A State is how far a run has come.
type State string

// The states, in order. A run ends in one of the last two.
const (
	Queued  State = "queued"
	Running State = "running"
	Done    State = "done"
	Failed  State = "failed"
)

// HasEnded reports whether the state is final.
func (s State) HasEnded() bool { return s == Done || s == Failed }

// A Request is what was asked.
type Request struct {
	ID         string    `json:"run_id"`
	Accepted   time.Time `json:"accepted"`
	Principal  string    `json:"principal,omitempty"`
	Task       string    `json:"task,omitempty"`
	OnBehalfOf string    `json:"on_behalf_of,omitempty"`
	Operation  string    `json:"operation,omitempty"` // as in the audit log
	Sinks      []string  `json:"sinks,omitempty"`
	Queries    []Query   `json:"queries,omitempty"`
	Script     string    `json:"script,omitempty"`
	Warnings   []string  `json:"warnings,omitempty"` // of the rehearsal
}

// A Query is the SQL of a run, or of one of its named inputs.
type Query struct {
	Name string `json:"name,omitempty"`
	SQL  string `json:"sql"`
}

// A Step is a change of state. A failure has the words of its error.
type Step struct {
	State   State     `json:"state"`
	Time    time.Time `json:"time"`
	Code    string    `json:"code,omitempty"`
	Message string    `json:"message,omitempty"`
	Hint    string    `json:"hint,omitempty"`
}

// A Run is a request with its latest step.
type Run struct {
	Request
	Step
}

type firstLine struct {
	Version int `json:"version"`
	Request
}

// A Store is the records of one workspace, with the folders of its file sinks.
type Store struct {
	Dir     string            // with none, no record is kept
	Folders map[string]string // by sink
}

var runID = regexp.MustCompile(`^[a-z2-7]{20}$`)

// ErrNoRun means that there is no run with an id.
var ErrNoRun = errors.New("there is no such run")

func (s Store) path(id string) string { return filepath.Join(s.Dir, id+suffix) }

// Begin records a run as queued.
func (s Store) Begin(request Request) error {
	if err := os.MkdirAll(s.Dir, 0o700); err != nil {
		return err
	}
	return s.appendLine(request.ID, os.O_CREATE|os.O_EXCL, firstLine{version, request})
}

// Note records a run's next step. It does nothing for a run that has no record.
func (s Store) Note(id string, step Step) error {
	if s.Dir == "" {
		return nil
	}
	step.Time = time.Now().UTC()
	if err := s.appendLine(id, 0, step); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// appendLine starts each step with its newline, so that a line which a full disk tore does not spoil the next.
func (s Store) appendLine(id string, flags int, content any) error {
	line, err := json.Marshal(content)
	if err != nil {
		return err
	}
	if flags&os.O_CREATE == 0 {
		line = append([]byte("\n"), line...)
	}
	file, err := os.OpenFile(s.path(id), os.O_WRONLY|os.O_APPEND|flags, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(line)
	return errors.Join(err, file.Close())
}

// Get returns a run. One that has files and no record, as release 1 left them, has only its id, time and state.
func (s Store) Get(id string) (Run, error) {
	if !runID.MatchString(id) {
		return Run{}, ErrNoRun
	}
	var text []byte
	if s.Dir != "" {
		text, _ = os.ReadFile(s.path(id)) // without it, the folders still tell something
	}
	head, steps, _ := bytes.Cut(text, []byte("\n"))
	var first firstLine
	if json.Unmarshal(head, &first) != nil || first.ID != id {
		return s.fromFolders(id)
	}
	if first.Version != version {
		return Run{}, fmt.Errorf("the run's record has format version %d, and this Postern reads version %d", first.Version, version)
	}

	run := Run{first.Request, Step{State: Queued, Time: first.Accepted}}
	for line := range bytes.Lines(steps) {
		var step Step
		if json.Unmarshal(line, &step) == nil {
			run.Step = step
		}
	}
	return run, nil
}
