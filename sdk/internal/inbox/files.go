package inbox

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"mime"
	"net/http"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/postern-sdk/postern/sdk/internal/inbox/preview"
	"github.com/postern-sdk/postern/sdk/internal/runs"
)

// Tables are kept for a while, so that the next page or another order comes quickly.
const (
	keptOverhead = 256 << 10 // for each table, so that few are kept
	keptBytes    = 384 << 20
	keptFor      = 5 * time.Minute
)

// previews reads one file at a time, which bounds the inbox's memory. Even a small file can hold a large table.
type previews struct {
	mu     sync.Mutex
	kept   []keptPreview // the one used last comes last
	expiry *time.Timer
}

type keptPreview struct {
	key     fileVersion
	preview *preview.Preview
}

type fileVersion struct {
	path          string
	size, changed int64
}

func (p *previews) get(store runs.Store, run runs.Run, file runs.File) *preview.Preview {
	unreadable := &preview.Preview{Note: "This file cannot be read now."}
	content, err := store.Open(run, file)
	if err != nil {
		return unreadable
	}
	defer content.Close()
	info, err := content.Stat()
	if err != nil {
		return unreadable
	}

	p.mu.Lock()
	defer p.mu.Unlock()
	entry := keptPreview{key: fileVersion{store.Path(run, file), info.Size(), info.ModTime().UnixNano()}}
	if i := slices.IndexFunc(p.kept, func(kept keptPreview) bool { return kept.key == entry.key }); i >= 0 {
		entry = p.kept[i]
		p.kept = slices.Delete(p.kept, i, i+1)
	} else {
		entry.preview = new(preview.Read(content, file.Name, info.Size()))
	}
	if entry.preview.Table != nil {
		p.keep(entry)
	}
	return entry.preview
}

func (p *previews) keep(entry keptPreview) {
	p.kept = append(p.kept, entry)
	total := 0
	for i, kept := range slices.Backward(p.kept) {
		if total += keptOverhead + kept.preview.Table.Bytes(); total > keptBytes {
			p.kept = slices.Delete(p.kept, 0, i+1)
			break
		}
	}
	if p.expiry == nil {
		p.expiry = time.AfterFunc(keptFor, func() {
			p.mu.Lock()
			defer p.mu.Unlock()
			p.kept = nil
		})
	}
	p.expiry.Reset(keptFor)
}

// filePolicy holds if a browser opens a file by itself after all.
const filePolicy = "sandbox; default-src 'none'"

func (s *server) showImage(v *visit, run runs.Run, file runs.File) {
	image := s.previews.get(s.Runs, run, file).Image
	if image == nil {
		s.showNotFound(v)
		return
	}
	v.Header().Set("Content-Security-Policy", filePolicy)
	v.Header().Set("Content-Type", "image/svg+xml")
	_, _ = v.Write(image) // the visitor may have gone
}

type warningPage struct{ Name, Risk, Back, Confirm string }

func (s *server) download(v *visit, run runs.Run, file runs.File) {
	content, err := s.Runs.Open(run, file)
	if err != nil {
		s.showNotFound(v)
		return
	}
	defer content.Close()
	// A model knows the run's id and can guess a file's name, so it must not be able to write the link that skips the warning.
	if confirmation := s.confirmation(run, file); v.request.URL.Query().Get("confirm") != confirmation {
		if risk := s.riskOf(run, file, content); risk != "" {
			at := v.root + "runs/" + run.ID
			confirm := at + "/download?" + url.Values{"file": {keyOf(file)}, "confirm": {confirmation}}.Encode()
			s.show(v, http.StatusOK, "warning", "Before you download", warningPage{file.Name, risk, at, confirm})
			return
		}
	}
	v.Header().Set("Content-Security-Policy", filePolicy)
	v.Header().Set("Content-Type", "application/octet-stream")
	v.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": path.Base(file.Name)}))
	http.ServeContent(v, v.request, "", time.Time{}, content)
}

func (s *server) confirmation(run runs.Run, file runs.File) string {
	mac := hmac.New(sha256.New, []byte(s.confirmationKey))
	mac.Write([]byte(run.ID + "/" + keyOf(file)))
	return hex.EncodeToString(mac.Sum(nil)[:12])
}

// riskOf says what a file could do once it is opened outside the inbox. Only kinds that are known to be inert have no risk.
func (s *server) riskOf(run runs.Run, file runs.File, content io.ReaderAt) string {
	const formulas = "A spreadsheet may run formulas that are in it, and a formula can send its data to another site."
	switch strings.ToLower(path.Ext(file.Name)) {
	case ".txt", ".json", ".jsonl", ".parquet", ".png", ".jpg", ".jpeg":
		return ""
	case ".md", ".markdown":
		if text, err := io.ReadAll(io.NewSectionReader(content, 0, 1<<20)); err == nil && file.Bytes <= 1<<20 && !mayLink.Match(text) {
			return ""
		}
		return "It may hold links or images. Another viewer would load or follow them, which can send its data to another site."
	case ".csv", ".tsv":
		if table := s.previews.get(s.Runs, run, file).Table; file.Bytes == 0 || table != nil && !table.MayHoldFormula {
			return ""
		}
		return formulas
	case ".xlsx":
		if preview.WrittenByPostern(content, file.Bytes) {
			return ""
		}
		return formulas
	case ".html", ".htm", ".xhtml", ".svg":
		return "A browser will run its scripts and load what it links to, which can send its data to another site."
	}
	return "The program that opens it may run or load what it says, which can send its data to another site."
}

// mayLink finds all that Markdown could make a link or an image of.
var mayLink = regexp.MustCompile(`(?i)\]\s*[(:]|<[a-z]|://|www\.|\S@\S`)
