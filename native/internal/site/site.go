// Package site serves the playground and the lab page from the binary.
//
// make fills the assets folder with the site, every file compressed with gzip
// and Brotli. Without that step this package still compiles, and says what to do.
package site

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"io"
	"io/fs"
	"net/http"
	"path"
	"strconv"
	"strings"
	"sync"
	"time"
)

//go:embed all:assets
var embedded embed.FS

// VersionFile holds the hash by which a site's pages name their assets.
const VersionFile = "version.txt"

// Handler serves the embedded site under basePath, such as "/" or "/course/". It
// takes requests with their full paths.
func Handler(basePath string) http.Handler {
	files, _ := fs.Sub(embedded, "assets/site") // fails only on a malformed name
	return Serve(files, basePath)
}

// Serve is Handler for a site that was built elsewhere.
func Serve(files fs.FS, basePath string) http.Handler {
	version, err := fs.ReadFile(files, VersionFile)
	if err != nil {
		return http.HandlerFunc(explainAbsence)
	}
	return &handler{files: files, base: strings.TrimSuffix(path.Join("/", basePath), "/"), version: string(version)}
}

func explainAbsence(w http.ResponseWriter, _ *http.Request) {
	http.Error(w, "This poisonlab binary was built without its web page; its API and commands all work.\n"+
		"To get the page, run `make build` in the source folder and start bin/poisonlab, or use a release archive.", http.StatusNotImplemented)
}

// The system's own table of types varies, and is wrong on some Windows machines.
var mediaTypes = map[string]string{
	".html": "text/html; charset=utf-8", ".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8",
	".svg": "image/svg+xml", ".wasm": "application/wasm", ".bin": "application/octet-stream",
}

type handler struct {
	files         fs.FS
	base, version string
	loaded        sync.Map // of asset, by file name and encoding
}

type asset struct {
	content []byte
	tag     string
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "pages can only be read", http.StatusMethodNotAllowed)
		return
	}
	// The pages' links are relative, so each must be seen directly under the base.
	if r.URL.Path == h.base || r.URL.Path == h.base+"/lab/" {
		http.Redirect(w, r, h.base+"/"+strings.Trim(r.URL.Path[len(h.base):], "/"), http.StatusMovedPermanently)
		return
	}
	name, inside := strings.CutPrefix(r.URL.Path, h.base+"/")
	name = cmp.Or(name, "index")
	if path.Ext(name) == "" {
		name += ".html"
	}
	encoding := chooseEncoding(r.Header.Get("Accept-Encoding"))
	found, err := h.load(name, encoding)
	if err != nil || !inside || mediaTypes[path.Ext(name)] == "" {
		http.NotFound(w, r)
		return
	}
	header := w.Header()
	header.Set("Content-Type", mediaTypes[path.Ext(name)])
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Vary", "Accept-Encoding")
	header.Set("ETag", found.tag)
	header.Set("Cache-Control", "no-cache")
	if r.URL.Query().Get("v") == h.version {
		header.Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	if encoding != "" {
		header.Set("Content-Encoding", encoding)
	}
	if name == "lab.html" {
		// Lessons are made to be embedded. The lab acts with a token, so it is not.
		header.Set("Content-Security-Policy", "frame-ancestors 'none'")
	}
	http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(found.content))
}

func chooseEncoding(accepted string) string {
	best := ""
	for entry := range strings.SplitSeq(strings.ReplaceAll(accepted, " ", ""), ",") {
		name, quality, _ := strings.Cut(entry, ";q=")
		if q, err := strconv.ParseFloat(quality, 64); err == nil && q == 0 {
			continue
		}
		if name == "br" || name == "gzip" && best == "" {
			best = name
		}
	}
	return best
}

func (h *handler) load(name, encoding string) (asset, error) {
	key := encoding + " " + name
	if cached, found := h.loaded.Load(key); found {
		return cached.(asset), nil
	}
	suffix := ".gz"
	if encoding == "br" {
		suffix = ".br"
	}
	content, err := fs.ReadFile(h.files, name+suffix)
	if err == nil && encoding == "" {
		content, err = gunzip(content)
	}
	if err != nil {
		return asset{}, err
	}
	sum := sha256.Sum256(content)
	a := asset{content, `"` + hex.EncodeToString(sum[:8]) + `"`}
	h.loaded.Store(key, a)
	return a, nil
}

func gunzip(packed []byte) ([]byte, error) {
	reader, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(reader)
}
