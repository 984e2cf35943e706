package inbox

import (
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/postern-sdk/postern/sdk/internal/audit"
	"github.com/postern-sdk/postern/sdk/internal/inbox/preview"
	"github.com/postern-sdk/postern/sdk/internal/runs"
)

const (
	// A run's page shows this many of its files. The others have a link.
	shownFiles = 6
	rowsOnPage = 50
)

type runPage struct {
	runs.Run
	Title, Took string
	// What and Next explain a failure.
	What, Next string
	Files      []fileView
	IsOneFile  bool
}

func (p runPage) isChanging() bool { return !p.State.HasEnded() }

type fileView struct {
	runs.File
	Link, Download, ImageLink string
	Preview                   *preview.Preview
	Table                     *tableView
}

func (s *server) showRun(v *visit, run runs.Run, files []runs.File, isOneFile bool) {
	p := runPage{Run: run, Title: titleOf(run, files), IsOneFile: isOneFile}
	if run.Operation == "" {
		s.fillFromAuditLog(&p.Request)
	} else if run.State.HasEnded() {
		p.Took = max(run.Time.Sub(run.Accepted).Round(100*time.Millisecond), 100*time.Millisecond).String()
	}
	if run.State == runs.Failed {
		p.What, p.Next = runs.Advice(run.Code)
	}
	for i, file := range files {
		at, query := v.root+"runs/"+run.ID, "?file="+url.QueryEscape(keyOf(file))
		view := fileView{File: file, Link: at + query, Download: at + "/download" + query, ImageLink: at + "/image" + query}
		if i < shownFiles {
			view.Preview = s.previews.get(s.Runs, run, file)
			if view.Preview.Table != nil {
				// The page keeps only the rows that it shows, so that it never holds several whole tables.
				view.Table, view.Preview = newTableView(v, view.Preview.Table, view.Link), &preview.Preview{}
			}
		}
		p.Files = append(p.Files, view)
	}
	s.show(v, http.StatusOK, "run", p.Title, p)
}

// fillFromAuditLog finds what was asked of a run that has no record.
func (s *server) fillFromAuditLog(request *runs.Request) {
	_ = s.readAuditLog(audit.Filter{RunID: request.ID}, func(e *audit.Entry) { // without it, the page says less
		if e.Kind == audit.KindDecision {
			request.Accepted, request.Principal, request.OnBehalfOf = e.Time, e.Principal, e.OnBehalfOf
			for _, sql := range e.SQL {
				request.Queries = append(request.Queries, runs.Query{SQL: sql})
			}
		}
	})
}

// A tableView is one page of a table.
type tableView struct {
	Len                     int
	LacksRows, LacksColumns bool
	Columns                 []columnView
	Rows                    [][]cellView
	// From and To count rows from 1.
	From, To int
	// Each of these links is empty if it would lead to this page.
	First, Previous, Next, Last string
}

type columnView struct {
	Name, Link string
	Order      string // as aria-sort has it
	IsNumber   bool
}

type cellView struct {
	Text     string
	IsNumber bool
}

func newTableView(v *visit, t *preview.Table, link string) *tableView {
	sortedBy, isDescending := v.number("sort"), v.request.URL.Query().Get("order") == "desc"
	last := max((t.Len()+rowsOnPage-1)/rowsOnPage, 1)
	number := min(max(v.number("page"), 1), last)
	rows := t.Rows((number-1)*rowsOnPage, rowsOnPage, sortedBy-1, isDescending)
	view := &tableView{
		Len: t.Len(), LacksRows: t.LacksRows, LacksColumns: t.LacksColumns,
		From: (number-1)*rowsOnPage + 1, To: (number-1)*rowsOnPage + len(rows),
	}

	sortLink := func(column int, isDescending bool) string {
		switch {
		case column == 0:
			return link
		case isDescending:
			return link + "&sort=" + strconv.Itoa(column) + "&order=desc"
		}
		return link + "&sort=" + strconv.Itoa(column)
	}
	pageLink := func(n int) string { return sortLink(sortedBy, isDescending) + "&page=" + strconv.Itoa(n) }
	if number > 1 {
		view.First, view.Previous = pageLink(1), pageLink(number-1)
	}
	if number < last {
		view.Next, view.Last = pageLink(number+1), pageLink(last)
	}

	for i, name := range t.Header {
		column := columnView{Name: name, Link: sortLink(i+1, i+1 == sortedBy && !isDescending), IsNumber: holdsNumbers(rows, i)}
		if i+1 == sortedBy {
			if column.Order = "ascending"; isDescending {
				column.Order = "descending"
			}
		}
		view.Columns = append(view.Columns, column)
	}
	for _, row := range rows {
		cells := make([]cellView, len(row))
		for i, text := range row {
			cells[i] = cellView{text, view.Columns[i].IsNumber}
		}
		view.Rows = append(view.Rows, cells)
	}
	return view
}

func holdsNumbers(rows [][]string, column int) (found bool) {
	for _, row := range rows {
		_, isNumber := preview.Number(row[column])
		if !isNumber && row[column] != "" {
			return false
		}
		found = found || isNumber
	}
	return found
}
