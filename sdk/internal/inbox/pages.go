package inbox

import (
	"bytes"
	"embed"
	"fmt"
	"html/template"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/postern-sdk/postern/sdk/internal/runs"
)

//go:embed web
var webFiles embed.FS

// templates are parsed on first use, so that a program with no inbox does not pay for them.
var templates = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("").Funcs(template.FuncMap{
		"count": count, "size": size, "join": strings.Join,
		"when": func(t time.Time) string { return t.Local().Format("2 Jan 2006, 15:04 MST") },
	}).ParseFS(webFiles, "web/*.html"))
})

// A page is what every template gets.
type page struct {
	Name, Title, Root string
	Viewer            Viewer
	IsSignedIn        bool
	HasLinks          bool // people sign in with Postern's own links
	// Reloads makes the browser ask again, which is how a page with no script follows a run.
	Reloads bool
	Content any
}

func (s *server) show(v *visit, status int, name, title string, content any) {
	p := page{
		Name: name, Title: title, Root: v.root, Viewer: v.viewer, Content: content,
		IsSignedIn: status != http.StatusUnauthorized, HasLinks: s.SignedIn == nil,
	}
	if changing, ok := content.(interface{ isChanging() bool }); ok {
		p.Reloads = changing.isChanging()
	}
	var body bytes.Buffer
	if templates().ExecuteTemplate(&body, name, p) != nil { // its error could quote a cell
		http.Error(v, "The page cannot be shown.", http.StatusInternalServerError)
		return
	}
	v.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.WriteHeader(status)
	_, _ = v.Write(body.Bytes()) // the visitor may have gone
}

// showNotFound is the same for a run that is someone else's as for one that does not exist.
func (s *server) showNotFound(v *visit) { s.show(v, http.StatusNotFound, "missing", "Not found", nil) }

// number reads a parameter that counts from 1, and gives 0 for anything else.
func (v *visit) number(name string) int {
	n, _ := strconv.ParseUint(v.request.URL.Query().Get(name), 10, 24)
	return int(n)
}

func count(n int, noun string) string {
	if n != 1 && noun != "" {
		noun += "s"
	}
	return strings.TrimSpace(message.NewPrinter(language.English).Sprint(n) + " " + noun)
}

func size(bytes int64) string {
	switch {
	case bytes < 1000:
		return count(int(bytes), "byte")
	case bytes < 1e6:
		return fmt.Sprintf("%.1f kB", float64(bytes)/1e3)
	}
	return fmt.Sprintf("%.1f MB", float64(bytes)/1e6)
}

const runsOnPage = 30

type runsPage struct {
	Runs         []listedRun
	Newer, Older int // the numbers of those pages, or 0
}

type listedRun struct {
	runs.Run
	Title, Asked string
}

func (p runsPage) isChanging() bool {
	return slices.ContainsFunc(p.Runs, func(run listedRun) bool { return !run.State.HasEnded() })
}

func (s *server) showRuns(v *visit) {
	s.Refresh()
	number := max(v.number("page"), 1)
	p, skip := runsPage{Newer: number - 1}, (number-1)*runsOnPage
	for run := range s.Runs.All() {
		if !v.viewer.sees(run) {
			continue
		}
		if skip--; skip >= 0 {
			continue
		}
		if len(p.Runs) == runsOnPage {
			p.Older = number + 1
			break
		}
		listed := listedRun{Run: run, Title: titleOf(run, s.Runs.Files(run))}
		if len(run.Queries) > 0 {
			listed.Asked = fmt.Sprintf("%.200s", run.Queries[0].SQL)
		}
		p.Runs = append(p.Runs, listed)
	}
	s.show(v, http.StatusOK, "runs", "Runs", p)
}

func titleOf(run runs.Run, files []runs.File) string {
	switch {
	case len(files) == 1:
		return files[0].Name
	case len(files) > 1:
		return files[0].Name + " and " + count(len(files)-1, "other file")
	case run.Operation == "query":
		return "A query"
	case run.Operation == "code":
		return "A script"
	}
	return "A run"
}
