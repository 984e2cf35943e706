package sdk_test

import (
	"context"
	"crypto/sha256"
	"fmt"
	"html"
	"mime"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/postern-sdk/postern/gateway/token"
	"github.com/postern-sdk/postern/sdk"
	"github.com/postern-sdk/postern/sdk/internal/inbox"
	"github.com/postern-sdk/postern/sinks"
)

const inboxURL = "https://app.example/inbox"

// A visitor asks an inbox for pages. The host takes the header Person for who is signed in.
type visitor struct {
	*testing.T
	handler http.Handler
	header  http.Header
}

func openInbox(t *testing.T, options ...sdk.Option) (*shop, visitor) {
	s := openShop(t, shopUsers, append(options, sdk.WithInbox(inboxURL+"/"))...)
	handler := must(s.client.Inbox(func(r *http.Request) (sdk.Viewer, bool) {
		person, ok := r.Header["Person"]
		return sdk.Viewer{Person: strings.Join(person, ""), Operator: r.Header.Get("Person") == "root"}, ok
	}))
	return s, visitor{t, handler, http.Header{}}.with("Person", "kim")
}

func (v visitor) with(name string, values ...string) visitor {
	v.header = v.header.Clone()
	if v.header[name] = values; values == nil {
		delete(v.header, name)
	}
	return v
}

type visited struct {
	*httptest.ResponseRecorder
	visitor visitor
	address *url.URL
}

func (v visitor) send(method, address string) visited {
	target := must(must(url.Parse(inboxURL + "/")).Parse(address))
	request, response := httptest.NewRequest(method, target.String(), nil), httptest.NewRecorder()
	request.Header = v.header
	v.handler.ServeHTTP(response, request)
	return visited{response, v, target}
}

func (v visitor) get(address string) visited { return v.send(http.MethodGet, address) }

var tags = regexp.MustCompile(`(?:\s|<[^>]*>)+`)

func (p visited) text() string {
	return html.UnescapeString(tags.ReplaceAllString(p.Body.String(), " "))
}

func (p visited) shows(texts ...string) visited {
	p.visitor.Helper()
	for _, text := range texts {
		if !strings.Contains(p.text(), text) {
			p.visitor.Errorf("%s (%d) lacks %q:\n%.1500s", p.address, p.Code, text, p.text())
		}
	}
	return p
}

// follow follows the first link that has this text.
func (p visited) follow(text string) visited {
	p.visitor.Helper()
	link := regexp.MustCompile(`href="([^"]*)"[^>]*>` + regexp.QuoteMeta(text) + `<`).FindStringSubmatch(p.Body.String())
	if link == nil {
		p.visitor.Fatalf("%s has no link %q:\n%.1500s", p.address, text, p.text())
	}
	return p.visitor.get(must(p.address.Parse(html.UnescapeString(link[1]))).String())
}

func TestEachPersonSeesOnlyTheirRuns(t *testing.T) {
	s, kim := openInbox(t)
	id := s.export("SELECT email FROM users ORDER BY id", "mail.csv")
	s.agent = must(s.client.Authorize(t.Context(), must(s.client.Mint(token.Claims{Principal: "p"}))))
	nobodys := s.export("SELECT 1", "nobody.csv")

	kim.get("").shows("mail.csv").visitor.get("runs/"+id).shows("done", "ada@x.example", "SELECT email FROM users")
	root := kim.with("Person", "root")
	root.get("").shows("mail.csv", "nobody.csv")
	for who, v := range map[string]visitor{
		"a stranger": kim.with("Person"), "an agent": kim.with("Person").with("Authorization", "Bearer "+s.token),
		"another person": kim.with("Person", "lee"), "a person with no name": kim.with("Person", ""),
	} {
		if front := v.get("").text(); strings.Contains(front, ".csv") || v.get("audit").Code == http.StatusOK {
			t.Errorf("%s sees the audit page, or %s", who, front)
		}
		for _, page := range []string{"", "?file=file/mail.csv", "/download?file=file/mail.csv", "/image?file=file/mail.csv"} {
			none := v.get("runs/aaaaaaaaaaaaaaaaaaaa" + page)
			for _, real := range []visited{v.get("runs/" + id + page), v.get("runs/" + nobodys + page)} {
				if real.Code == http.StatusOK || fmt.Sprint(real.Code, real.Header(), real.Body) != fmt.Sprint(none.Code, none.Header(), none.Body) {
					t.Errorf("%s can tell a real run at %s", who, real.address)
				}
			}
		}
	}

	must(0, os.Symlink(filepath.Join(s.dir, "lake", "users.csv"), filepath.Join(s.dir, "out", id, "link.csv")))
	if strings.Contains(kim.get("runs/"+id).text(), "link.csv") {
		t.Error("a link is listed as one of the run's files")
	}
	for _, file := range []string{"file/../" + nobodys + "/nobody.csv", "file/../../lake/users.csv", "file/link.csv", "mail.csv"} {
		if page := kim.get("runs/" + id + "/download?file=" + url.QueryEscape(file)); page.Code != http.StatusNotFound {
			t.Errorf("%s: %d", file, page.Code)
		}
	}
}

func TestTheInboxRefusesOtherSites(t *testing.T) {
	_, kim := openInbox(t)
	crossSite := kim.with("Sec-Fetch-Site", "same-site")
	for what, c := range map[string]struct {
		page visited
		want int
	}{
		"its own name":     {kim.with("Origin", "https://app.example").get(""), http.StatusOK},
		"a stripped path":  {kim.get("http://localhost:1/"), http.StatusOK},
		"a link in a chat": {crossSite.with("Sec-Fetch-Dest", "document").get(""), http.StatusOK},
		"another name":     {kim.get("https://evil.example/inbox/"), http.StatusForbidden},
		"another origin":   {kim.with("Origin", "https://app.example:444").get(""), http.StatusForbidden},
		"no origin":        {kim.with("Origin", "null").get(""), http.StatusForbidden},
		"an image":         {crossSite.with("Sec-Fetch-Dest", "image").get(""), http.StatusForbidden},
		"a post":           {kim.send(http.MethodPost, ""), http.StatusMethodNotAllowed},
	} {
		if c.page.Code != c.want || !strings.HasPrefix(c.page.Header().Get("Content-Security-Policy"), "default-src 'none'") {
			t.Errorf("%s: got %d, %v", what, c.page.Code, c.page.Header())
		}
	}
}

func TestASignInLinkWorksOnce(t *testing.T) {
	s, _ := openInbox(t)
	id := s.export("SELECT 1", "")
	stranger := visitor{t, must(s.client.Inbox(nil)), http.Header{}}
	sessions := inbox.Sessions{Dir: filepath.Join(s.dir, ".postern", "inbox")}
	link := must(sessions.NewLink(inboxURL, inbox.Viewer{Person: "kim"}, id))

	first := stranger.get(link)
	cookie := must(http.ParseSetCookie(first.Header().Get("Set-Cookie")))
	if !cookie.HttpOnly || !cookie.Secure || cookie.MaxAge < 86400 || cookie.SameSite != http.SameSiteLaxMode {
		t.Errorf("cookie: %v", cookie)
	}
	// A new handler stands for a restart.
	kim := visitor{t, must(s.client.Inbox(nil)), http.Header{"Cookie": {cookie.Name + "=" + cookie.Value}}}
	kim.get(first.Header().Get("Location")).shows("result.csv", "kim")

	unused := must(url.Parse(must(sessions.NewLink(inboxURL, inbox.Viewer{Operator: true}, "")))).Query().Get("code")
	expired := must(sessions.NewLink(inboxURL, inbox.Viewer{Operator: true}, ""))
	stored := fmt.Sprintf(".postern/inbox/link-%x", sha256.Sum256([]byte(must(url.Parse(expired)).Query().Get("code"))))
	s.write(stored, `{"version":1,"operator":true,"expires":"2020-01-01T00:00:00Z"}`)
	for what, page := range map[string]visited{
		"the link again":       stranger.get(link),
		"an expired link":      stranger.get(expired),
		"a token as a link":    stranger.get("sign-in?code=" + url.QueryEscape(s.token)),
		"a session as a link":  stranger.get("sign-in?code=" + cookie.Value),
		"a token as a cookie":  stranger.with("Cookie", cookie.Name+"="+s.token).get(""),
		"a link as a cookie":   stranger.with("Cookie", cookie.Name+"="+unused).get(""),
		"a cookie, signed out": kim.send(http.MethodPost, "sign-out").visitor.get(""),
	} {
		if page.Code != http.StatusUnauthorized || page.Header().Get("Set-Cookie") != "" {
			t.Errorf("%s: got %d", what, page.Code)
		}
	}
}

func TestAPageFollowsItsRun(t *testing.T) {
	started, release := make(chan bool), make(chan bool)
	slow := sinks.Func("host", false, func(context.Context, string, []byte) error {
		started <- true
		<-release
		return nil
	})
	s, kim := openInbox(t, sdk.WithSink(slow), sdk.WithLimits(sdk.Limits{Scripts: 1}))
	running := must(s.agent.Query(t.Context(), sdk.Query{SQL: "SELECT email FROM users", To: []string{"file", "host"}}))
	<-started
	queued := must(s.agent.Query(t.Context(), sdk.Query{SQL: "SELECT email::INT FROM users", To: []string{"file"}}))
	reloads := func(p visited) bool { return strings.Contains(p.Body.String(), `http-equiv="refresh"`) }
	if page := kim.get(running.URL).shows("running"); !reloads(page) || strings.Contains(page.text(), "ada@") {
		t.Error("a run under way does not reload, or shows a file that may yet be taken back")
	}
	if !reloads(kim.get(queued.URL).shows("queued")) || !reloads(kim.get("").shows("queued", "running")) {
		t.Error("a page with a queued run does not reload")
	}

	close(release)
	must(running.Wait(t.Context()))
	_, _ = queued.Wait(t.Context())
	if reloads(kim.get(running.URL).shows("done", "ada@x.example")) {
		t.Error("a run that has ended reloads")
	}
	kim.get(queued.URL).shows("failed", "could not work with", "Tell the assistant", "TRY_CAST")
	kim.get("runs/"+s.runScript("", nil)).shows("done", "has no file")
}

func TestTablesArePagedAndSorted(t *testing.T) {
	s, kim := openInbox(t)
	const sql = `SELECT i, CASE WHEN i > 0 THEN (i * 7 % 120 - 9.5)::DECIMAL(5,1) END n, ['b', 'A,"x"', '=c'][i % 3 + 1] || i t,
		DATE '2024-01-01' + i::INT d, i % 2 = 0 b FROM range(120) r(i)`
	ids := []string{s.runScript(`emit("file", inputs.t)`, map[string]string{"t": sql})}
	for _, name := range []string{"a.csv", "a.json", "a.xlsx", "a.parquet"} {
		ids = append(ids, s.export(sql, name))
	}
	for _, id := range ids {
		page := kim.get("runs/"+id).shows("120 rows", "Rows 1 to 50", `i n t d b 0 b0 2024-01-01 true 1 -2.5 A,"x"1 2024-01-02 false 2 4.5 =c2`)
		page.follow("Next").shows("Rows 51 to 100", "d b 50 ").follow("Last").shows("Rows 101 to 120")
		page.follow("n").shows("d b 103 -8.5").follow("n").shows("d b 17 109.5").follow("Last").shows("false 0 b0 2024-01-01 true Rows")
		page.follow("t").shows("d b 101 ").visitor.get("runs/" + id + "?page=99999&sort=99").shows("Rows 101 to 120")
	}
}

// hostile is text that would run, load or link if a page or an image took it for markup.
const hostile = `<script>alert(1)</script><img src=//evil.example/a><a href='//evil.example/b'>x</a>`

const hostileScript = `const bad = ` + "`" + hostile + "`" + `;
	emit("file", [{ [bad]: bad }], "a.csv");
	emit("file", "# Title\n**bold** [link](//evil.example/c) ![image](//evil.example/d) <http://evil.example/e> " + bad + "\n\n<div>" + bad, "b.md");
	emit("file", bad, "c.html");
	emit("file", '<?xml-stylesheet href="//evil.example/f"?><svg xmlns="http://www.w3.org/2000/svg" onload="alert(1)" width="90" height="90">' +
		'<script>alert(1)</script><style>@import "//evil.example/g"</style><image href="//evil.example/h"/><foreignObject><p>x</p></foreignObject>' +
		'<a href="//evil.example/i"><rect width="9" fill="url(//evil.example/j)" style="stroke:red;fill:URL(k)"/><text>kept</text></a></svg>', "d.svg");
	emit("file", { [bad]: [bad] }, "e.json");
	emit("file", bad, "f'&#.txt");`

func TestNothingInAFileRunsLoadsOrLinks(t *testing.T) {
	s, kim := openInbox(t)
	id := s.runScript(hostileScript, map[string]string{hostile: "SELECT $$" + hostile + "$$"})
	_, _ = s.agent.Query(t.Context(), sdk.Query{SQL: hostile, To: []string{hostile}})
	page := kim.get("runs/"+id).shows(hostile, "link (//evil.example/c)", "Title bold")
	for _, p := range []visited{page, kim.get(""), kim.with("Person", "root").get("audit").shows(hostile)} {
		for _, tag := range regexp.MustCompile(`<[^>]*>`).FindAllString(p.Body.String(), -1) {
			if strings.Contains(tag, "evil") || strings.Contains(tag, "script") {
				t.Errorf("%s has %s", p.address, tag)
			}
		}
	}
	const want = `<svg xmlns="http://www.w3.org/2000/svg" height="90" width="90"><g><rect stroke="red" width="9"></rect><text>kept</text></g></svg>`
	if got := kim.get("runs/" + id + "/image?file=file/d.svg").Body.String(); got != want {
		t.Errorf("the image is %s", got)
	}
	if page := kim.get("runs/" + id + "/image?file=file/c.html"); page.Code != http.StatusNotFound {
		t.Errorf("HTML as an image: %d", page.Code)
	}
}

func TestFilesThatWouldSwellAreShownAsText(t *testing.T) {
	s, kim := openInbox(t)
	id := s.runScript(`
		emit("file", "|a".repeat(500) + "|\n" + "|-".repeat(500) + "|\n" + "x\n".repeat(500), "table.md");
		emit("file", "**a** ".repeat(2000), "line.md");
		emit("file", '{"columns":[{"name":"a"}],"rows":[[' + "0,".repeat(3e6) + '0]],"truncated":false}', "row.json");`, nil)
	kim.get("runs/"+id).shows("|a|a|a", "**a** **a**", `"rows":[[0,0,0`)
}

func TestRiskyDownloadsAreWarnedOf(t *testing.T) {
	s, kim := openInbox(t)
	ours := s.out(s.export("SELECT 1", "a.xlsx"))["a.xlsx"]
	id := s.runScript(fmt.Sprintf(`
		for (const name of ["risky.html", "risky.SVG", "risky.url", "risky"]) emit("file", "x", name);
		emit("file", "a\n\" =WEBSERVICE(1)\"", "risky.csv");
		emit("file", "a\nb;=1+1", "risky2.csv");
		emit("file", "a\n\0=1+1", "risky3.csv");
		emit("file", "sep=|\nx|=1+1", "risky4.csv");
		emit("file", new Uint8Array([0xff, 0xfe, 0x41, 0x41]), "risky5.csv");
		emit("file", "WWW.evil.example", "risky2.md");
		emit("file", "x@evil.example", "risky3.md");
		emit("file", "![a](//evil.example)", "risky.md");
		emit("file", new Uint8Array(%s), "risky.xlsx");
		for (const name of ["safe.csv", "safe.xlsx", "safe.json", "safe.parquet"]) emit("file", [{ a: "=1", b: -1.5, c: "x, -y" }], name);
		emit("file", "# Plain", "safe é.md");`, strings.ReplaceAll(fmt.Sprintf("%d", []byte(ours)), " ", ",")), nil)
	for name, content := range s.out(id) {
		page := kim.get("runs/" + id + "/download?confirm=1&file=" + url.QueryEscape("file/"+name))
		if strings.HasPrefix(name, "risky") {
			page = page.shows("Before you download", "another site").follow("Download anyway")
		}
		_, parameters, _ := mime.ParseMediaType(page.Header().Get("Content-Disposition"))
		if page.Body.String() != content || parameters["filename"] != name || page.Header().Get("Content-Type") != "application/octet-stream" {
			t.Errorf("%s: got %v", name, page.Header())
		}
	}
	kim.get("runs/" + id + "?file=file/risky.xlsx").shows("cannot be shown here")
}

func TestTheOperatorSeesWhereColumnsWent(t *testing.T) {
	s, kim := openInbox(t)
	s.ask("SELECT name FROM users")
	s.ask("SELECT pin FROM users")
	s.export("SELECT email, name FROM users", "")
	_, _ = must(s.agent.Query(t.Context(), sdk.Query{SQL: "SELECT id, email::INT FROM users", To: []string{"file"}})).Wait(t.Context())
	kim.with("Person", "root").get("").follow("Data flows").shows(
		"The model (llm) file users email never 1 users name 1 1 What was refused 1 request", "p for kim unknown_column llm SELECT pin")
}

// The files in testdata/inbox-v1 must open in every later release. The second run is as release 1 left them, with no record.
func TestStoredRunsAndSessionsOpen(t *testing.T) {
	s, _ := openInbox(t)
	s.write(".postern/runs/storedrunaaaaaaaaaaa.jsonl", string(must(os.ReadFile("testdata/inbox-v1/run.jsonl"))))
	s.write(fmt.Sprintf(".postern/inbox/session-%x", sha256.Sum256([]byte("SECRET"))), string(must(os.ReadFile("testdata/inbox-v1/session.json"))))
	old := s.export("SELECT email FROM users", "")
	must(0, os.Remove(filepath.Join(s.dir, ".postern", "runs", old+".jsonl")))
	s.write("out/failedrunaaaaaaaaaaa/FAILED", "timeout\n")

	cookie := fmt.Sprintf("postern_inbox_%.4x=SECRET", sha256.Sum256([]byte(inboxURL)))
	operator := visitor{t, must(s.client.Inbox(nil)), http.Header{"Cookie": {cookie}}}
	operator.get("runs/storedrunaaaaaaaaaaa").shows("failed", "Asked by CRM for kim", "took 2s", "The input u FROM users", "emit(", "at most; ask", "the task mail")
	operator.get("runs/"+old).shows("done", "ada@x.example", "Asked by p for kim", "SELECT email FROM users")
	operator.get("runs/failedrunaaaaaaaaaaa").shows("failed", "took longer")
}
