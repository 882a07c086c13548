package builder

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// go-app has its server in the same package as its client, and so imports net/http. The
// linker cannot drop what that initialises, from TLS to elliptic curves, which is an
// eighth of the download. So the WebAssembly is built against a copy without the server.
const goApp = "github.com/maxence-charriere/go-app/v9"

// serverFiles are those of go-app's pkg/app that import net/http, and clientFunctions
// what the rest of the package needs from them. go.mod fixes the version, and a newer
// one that needed more would fail to compile.
var (
	serverFiles     = []string{"http.go", "resource.go"}
	clientFunctions = []string{"isRemoteLocation", "isStaticResourcePath"}
)

// withoutServer writes that copy in folder, and returns a go.mod that puts it in place
// of the real one, for the -modfile flag.
func withoutServer(root, folder string) (modFile string, err error) {
	source, err := goTool(nil, "list", "-m", "-f", "{{.Dir}}", goApp)
	if err != nil {
		return "", err
	}
	source = strings.TrimSpace(source)
	client := filepath.Join(folder, "go-app")
	modFile = filepath.Join(folder, "go.mod")
	if err := errors.Join(
		os.CopyFS(filepath.Join(client, "pkg"), os.DirFS(filepath.Join(source, "pkg"))),
		copyFile(filepath.Join(client, "go.mod"), filepath.Join(source, "go.mod")),
		copyFile(modFile, filepath.Join(root, "go.mod")),
		copyFile(filepath.Join(folder, "go.sum"), filepath.Join(root, "go.sum")),
	); err != nil {
		return "", err
	}
	if err := dropServer(filepath.Join(client, "pkg", "app")); err != nil {
		return "", fmt.Errorf("%s has changed: %w", goApp, err)
	}
	_, err = goTool(nil, "mod", "edit", "-replace", goApp+"="+client, modFile)
	return modFile, err
}

func dropServer(folder string) error {
	// The one other use of the server is a stub that takes a Handler, and does nothing.
	kept := []byte("package app\n\nimport \"strings\"\n\ntype Handler struct{}\n")
	for _, name := range serverFiles {
		path := filepath.Join(folder, name)
		text, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for _, declaration := range file.Decls {
			if f, is := declaration.(*ast.FuncDecl); is && slices.Contains(clientFunctions, f.Name.Name) {
				kept = fmt.Appendf(kept, "\n%s\n", text[f.Pos()-file.FileStart:f.End()-file.FileStart])
			}
		}
		if err := os.Remove(path); err != nil {
			return err
		}
	}
	return os.WriteFile(filepath.Join(folder, "paths.go"), kept, 0o644)
}

func copyFile(to, from string) error {
	content, err := os.ReadFile(from)
	if err != nil {
		return err
	}
	return os.WriteFile(to, content, 0o644)
}
