// Package builder makes the static site from the source tree. All of its links
// are relative, so it works under any path.
package builder

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"poisonlab/shared/chart"
	"poisonlab/ui"
)

// Program is the name of the site's WebAssembly.
const Program = "playground.wasm"

// Site is every file's content, by name.
type Site struct {
	Files   map[string][]byte
	Version string
}

// Build compiles the WebAssembly of the module that holds the working folder,
// and prerenders each page.
func Build() (*Site, error) {
	folders, err := goTool(nil, "list", "-f", "{{.Root}}", "poisonlab/ui", "runtime")
	if err != nil {
		return nil, err
	}
	root, goRoot, _ := strings.Cut(strings.TrimSpace(folders), "\n")
	s := &Site{Files: map[string][]byte{}}
	if err := cmp.Or(s.compile(root), s.copyFolder(filepath.Join(root, "public"))); err != nil {
		return nil, err
	}
	glue, err := os.ReadFile(filepath.Join(goRoot, "lib", "wasm", "wasm_exec.js"))
	if err != nil {
		return nil, err
	}
	s.Files["wasm_exec.js"] = append(glue, s.take("run-go.js")...)
	s.Files["boot.js"] = append(s.take("loading.js"), s.Files["boot.js"]...)
	s.joinStyles()
	onDemand, err := ui.OnDemand()
	if err != nil {
		return nil, err
	}
	maps.Copy(s.Files, onDemand)

	hash := sha256.New()
	for _, name := range s.names() {
		hash.Write(s.Files[name])
	}
	hash.Write([]byte(pageTemplate))
	s.Version = hex.EncodeToString(hash.Sum(nil)[:6])
	if err := s.prerender(); err != nil {
		return nil, err
	}
	return s, s.listForOffline(onDemand)
}

func (s *Site) names() []string { return slices.Sorted(maps.Keys(s.Files)) }

func (s *Site) take(name string) []byte {
	defer delete(s.Files, name)
	return s.Files[name]
}

func goTool(env []string, args ...string) (string, error) {
	var complaints bytes.Buffer
	command := exec.Command(cmp.Or(os.Getenv("GO"), "go"), args...)
	command.Env, command.Stderr = append(os.Environ(), env...), &complaints
	output, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("go %s: %w\n%s", args[0], err, &complaints)
	}
	return string(output), nil
}

// notInlined are the packages with no inner loops of arithmetic. Inlining gains them
// nothing, and would add a twentieth to the download.
var notInlined = []string{
	goApp + "/...", "poisonlab/ui/...",
	"poisonlab/shared/advice", "poisonlab/shared/experiment", "poisonlab/shared/figure", "poisonlab/shared/protocol",
	"poisonlab/shared/report", "poisonlab/shared/table", "poisonlab/shared/words",
	"poisonlab/shared/internal/arff", "poisonlab/shared/internal/cost", "poisonlab/shared/internal/owner",
	"poisonlab/shared/internal/stage/...", "poisonlab/shared/internal/verdict",
}

func (s *Site) compile(root string) error {
	folder, err := os.MkdirTemp("", "poisonlab-wasm")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	modFile, err := withoutServer(root, folder)
	if err != nil {
		return err
	}
	path := filepath.Join(folder, Program)
	args := []string{"build", "-modfile", modFile, "-trimpath", "-buildvcs=false", "-ldflags=-s -w", "-o", path}
	for _, pattern := range notInlined {
		args = append(args, "-gcflags="+pattern+"=-l")
	}
	if _, err := goTool([]string{"GOOS=js", "GOARCH=wasm", "GOWORK=off"}, append(args, "poisonlab/wasm/playground")...); err != nil {
		return err
	}
	program, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	s.Files[Program], err = joinData(program)
	return err
}

func (s *Site) copyFolder(folder string) error {
	entries, err := os.ReadDir(folder)
	for _, entry := range entries {
		if name := entry.Name(); err == nil && !strings.HasPrefix(name, ".") {
			s.Files[name], err = os.ReadFile(filepath.Join(folder, name))
		}
	}
	return err
}

// joinStyles makes one sheet of them all, in the order of their names.
func (s *Site) joinStyles() {
	sheet := []byte(":root[data-theme=dark]{" + chart.DarkColors + "}\n")
	for _, name := range s.names() {
		if strings.HasSuffix(name, ".css") {
			sheet = append(sheet, s.take(name)...)
		}
	}
	s.Files["style.css"] = sheet
}

// listForOffline tells the service worker what to keep from the start, and what once
// it has been asked for.
func (s *Site) listForOffline(onDemand map[string][]byte) error {
	script := s.take("offline.js")
	var lists struct{ Files, OnDemand []string }
	for _, name := range s.names() {
		address := name
		switch {
		case name == "index.html":
			address = "./"
		case !strings.HasSuffix(name, ".html"):
			address += "?v=" + s.Version
		}
		if onDemand[name] != nil {
			lists.OnDemand = append(lists.OnDemand, address)
		} else {
			lists.Files = append(lists.Files, address)
		}
	}
	text, err := json.Marshal(lists)
	s.Files["offline.js"] = fmt.Appendf(nil, "const version = %q;\nconst { Files: files, OnDemand: onDemand } = %s;\n%s", s.Version, text, script)
	return err
}
