package inbox

import (
	"cmp"
	"errors"
	"io/fs"
	"maps"
	"net/http"
	"os"
	"slices"
	"time"

	"github.com/postern-sdk/postern/gateway"
	"github.com/postern-sdk/postern/sdk/internal/audit"
)

const shownRefusals = 50

// flowsPage is the audit log summed up: which columns have gone where, and what was refused.
type flowsPage struct {
	Sinks    []string
	Columns  []columnFlows
	Refusals []audit.Entry // the latest first
	Refused  int
	Problem  string
}

type columnFlows struct {
	Table, Column string
	ToSinks       []flow // in the order of the page's Sinks
}

type flow struct {
	Requests int
	Latest   time.Time
}

// flows counts requests, by table and column and then by sink.
type flows map[[2]string]map[string]flow

func (f flows) add(decision *audit.Entry) {
	for table, columns := range decision.Columns {
		if len(columns) == 0 {
			columns = []string{""} // count(*) reads a table and no column
		}
		for _, column := range columns {
			key := [2]string{table, column}
			if f[key] == nil {
				f[key] = map[string]flow{}
			}
			for _, sink := range decision.Sinks {
				f[key][sink] = flow{f[key][sink].Requests + 1, decision.Time}
			}
		}
	}
}

func (s *server) showFlows(v *visit) {
	var p flowsPage
	counted, awaited := flows{}, map[string]*audit.Entry{}
	err := s.readAuditLog(audit.Filter{}, func(e *audit.Entry) {
		switch {
		case e.Decision == audit.Refuse:
			p.Refused++
			p.Refusals = append(p.Refusals[max(len(p.Refusals)+1-shownRefusals, 0):], *e)
		case e.Kind == audit.KindDecision && slices.Contains(e.Sinks, gateway.LLM):
			counted.add(e) // even a failure tells the model something
		case e.Kind == audit.KindDecision:
			awaited[e.RunID] = e
		default:
			if decision := awaited[e.RunID]; decision != nil && (e.Code == "" || e.Bytes > 0) {
				counted.add(decision)
			}
			delete(awaited, e.RunID)
		}
	})
	if err != nil {
		p.Problem = err.Error()
	}
	slices.Reverse(p.Refusals)

	sinks := map[string]bool{}
	for _, bySink := range counted {
		for sink := range bySink {
			sinks[sink] = true
		}
	}
	delete(sinks, gateway.LLM)
	p.Sinks = append([]string{gateway.LLM}, slices.Sorted(maps.Keys(sinks))...)
	byName := func(a, b [2]string) int { return cmp.Or(cmp.Compare(a[0], b[0]), cmp.Compare(a[1], b[1])) }
	for _, key := range slices.SortedFunc(maps.Keys(counted), byName) {
		column := columnFlows{Table: key[0], Column: key[1]}
		for _, sink := range p.Sinks {
			column.ToSinks = append(column.ToSinks, counted[key][sink])
		}
		p.Columns = append(p.Columns, column)
	}
	s.show(v, http.StatusOK, "flows", "Data flows", p)
}

func (s *server) readAuditLog(filter audit.Filter, visit func(*audit.Entry)) error {
	if s.AuditLog == "" {
		return errors.New("no audit log is kept as a file; the program can name one with sdk.WithAuditLog")
	}
	log, err := os.Open(s.AuditLog)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer log.Close()
	skipped, err := audit.Read(log, filter, func(e *audit.Entry, _ []byte) error {
		visit(e)
		return nil
	})
	if err == nil && skipped > 0 {
		return errors.New("some lines are not audit records; `postern audit verify` says which")
	}
	return err
}
