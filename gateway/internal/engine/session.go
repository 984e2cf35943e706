package engine

import (
	"context"
	"slices"

	"github.com/postern-sdk/postern/gateway/internal/duck"
)

// A Statement is a query with a definition for every name in it.
type Statement struct {
	// Owner says whose views these are. Owners never share a connection.
	Owner   string
	SQL     string
	Objects []Object
}

// An Object is a temporary view or macro.
type Object struct {
	Name string // unique among an owner's objects
	// Key changes whenever the definition does. It is compared on every request,
	// and the definition, which may list thousands of files, is not.
	Key    string
	Define func() string

	drop string // removes an object that would change the meaning of a statement that does not list it
}

// The most that one session keeps.
const (
	maxObjects    = 256
	maxStatements = 16
	maxKeptSQL    = 16 << 10
)

// A session is a connection with its owner's objects and recent statements.
type session struct {
	db         *duck.DB
	conn       *duck.Conn
	second     *duck.Conn // only for [Engine.Write]
	owner      string
	objects    map[string]Object // by name
	statements map[string]*duck.Statement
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
	s := &session{db: db, conn: conn, owner: owner, objects: map[string]Object{}, statements: map[string]*duck.Statement{}}
	if owner == writer {
		if s.second, err = db.Connect(); err != nil {
			conn.Close()
			return nil, err
		}
	}
	return s, nil
}

// prepare brings the statement's objects up to date, then binds it.
func (s *session) prepare(ctx context.Context, stmt Statement) (*duck.Statement, error) {
	for name, left := range s.objects {
		if left.drop != "" && !slices.ContainsFunc(stmt.Objects, func(o Object) bool { return o.Name == name }) {
			s.forgetStatements()
			if err := s.conn.Exec(ctx, left.drop); err != nil {
				return nil, err
			}
			delete(s.objects, name)
		}
	}
	for _, object := range stmt.Objects {
		if have, ok := s.objects[object.Name]; ok && have.Key == object.Key {
			continue
		}
		s.forgetStatements() // they may be bound to the old definition
		delete(s.objects, object.Name)
		if err := s.conn.Exec(ctx, object.Define()); err != nil {
			return nil, err
		}
		object.Define = nil // which holds on to the whole view
		s.objects[object.Name] = object
	}
	if prepared, ok := s.statements[stmt.SQL]; ok {
		return prepared, nil
	}
	prepared, err := s.conn.Prepare(ctx, stmt.SQL)
	if err != nil {
		return nil, err
	}
	if !prepared.IsSelect() { // the gate has said so already; this costs nothing
		prepared.Close()
		return nil, &duck.Error{Type: "Permission", Message: "the statement is not a SELECT"}
	}
	if len(s.statements) >= maxStatements || len(stmt.SQL) > maxKeptSQL {
		s.forgetStatements()
	}
	s.statements[stmt.SQL] = prepared
	return prepared, nil
}

// attempt turns a panic into an internal error, whose value may be a cell. A caller
// cannot recover from one on this goroutine, and it would end every request.
func (s *session) attempt(ctx context.Context, work func(context.Context, *session) error) (err error) {
	defer func() {
		if recover() != nil {
			err = &duck.Error{Type: "INTERNAL", Message: "a panic"}
		}
	}()
	return work(ctx, s)
}

func (s *session) full() bool { return len(s.objects) > maxObjects }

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
