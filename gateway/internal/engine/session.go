package engine

import (
	"context"
	"strings"
	"time"

	"github.com/postern-sdk/postern/gateway/internal/duck"
)

// The most that one session keeps.
const (
	maxObjects    = 256
	maxStatements = 16
	maxKeptSQL    = 16 << 10
)

// A session is a connection with its owner's objects and recent statements.
type session struct {
	conn       *duck.Conn
	second     *duck.Conn // only for writing
	owner      string
	objects    map[string]string // from a name to its key
	statements map[string]*duck.Statement
	preparedAt time.Time // the time that those statements were told
}

func newSession(db *duck.DB, owner string) (*session, error) {
	conn, err := db.Connect()
	if err != nil {
		return nil, err
	}
	// Errors come in fields, and do not quote the statement. A small buffer keeps
	// the engine from running far ahead of a reader that wants only the first rows.
	if err := conn.Exec(context.Background(), "SET errors_as_json = true; SET streaming_buffer_size = '2MB'"); err != nil {
		conn.Close()
		return nil, err
	}
	s := &session{conn: conn, owner: owner, objects: map[string]string{}, statements: map[string]*duck.Statement{}}
	if owner == writer {
		if s.second, err = db.Connect(); err != nil {
			conn.Close()
			return nil, err
		}
	}
	return s, nil
}

// prepare brings the statement's objects up to date, then binds it.
func (s *session) prepare(ctx context.Context, r request) (*duck.Statement, error) {
	for _, object := range r.objects {
		if key, ok := s.objects[object.Name]; ok && key == object.Key {
			continue
		}
		s.forgetStatements() // they may be bound to the old definition
		delete(s.objects, object.Name)
		if err := s.conn.Exec(ctx, object.Define()); err != nil {
			return nil, err
		}
		s.objects[strings.Clone(object.Name)] = strings.Clone(object.Key) // or they would keep the whole request
	}
	if prepared, ok := s.statements[r.sql]; ok {
		return prepared, nil
	}
	prepared, err := s.conn.Prepare(ctx, r.sql)
	if err != nil {
		return nil, err
	}
	if !prepared.IsSelect() { // the gate has said so already; this costs nothing
		prepared.Close()
		return nil, &duck.Error{Type: "Permission", Message: "the statement is not a SELECT"}
	}
	if len(s.statements) >= maxStatements || len(r.sql) > maxKeptSQL {
		s.forgetStatements()
	}
	s.statements[strings.Clone(r.sql)] = prepared
	return prepared, nil
}

func (s *session) forgetStatements() {
	for _, prepared := range s.statements {
		prepared.Close()
	}
	clear(s.statements)
}

func (s *session) close() {
	s.forgetStatements()
	s.conn.Close()
	if s.second != nil {
		s.second.Close()
	}
}
