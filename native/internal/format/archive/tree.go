// Package archive shows a zip file, a tar file or a folder as one list of files.
//
// Nothing is unpacked to disk, so no name in an archive can reach outside it.
package archive

import (
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"poisonlab/native/internal/format"
)

const maxFiles = 2_000_000

// Tree is a set of files, named by paths with forward slashes. It leaves out
// hidden files and those that Finder and Explorer add. Reads may be concurrent.
type Tree struct {
	files map[string]func() ([]byte, error)
	// root, if set, is a top folder that is kept even if its name is a hidden one.
	root string
}

// Names returns the files' paths in sorted order.
func (t *Tree) Names() []string { return slices.Sorted(maps.Keys(t.files)) }

// Has reports whether there is a file at the given path.
func (t *Tree) Has(name string) bool { return t.files[name] != nil }

// Read returns a file's content, which the caller must not change.
func (t *Tree) Read(name string) ([]byte, error) {
	if !t.Has(name) {
		return nil, format.Corrupt("%q is missing", name)
	}
	data, err := t.files[name]()
	if err != nil {
		return nil, fmt.Errorf("%q: %w", name, err)
	}
	return data, nil
}

func newTree() *Tree { return &Tree{files: map[string]func() ([]byte, error){}} }

func (t *Tree) add(name string, read func() ([]byte, error)) error {
	name = path.Clean(strings.ReplaceAll(name, `\`, "/"))
	if !fs.ValidPath(strings.ToValidUTF8(name, "?")) {
		return format.Corrupt("the archive's member %q points outside it", name)
	}
	if len(t.files) == maxFiles {
		return format.TooLarge("it has more than %d files", maxFiles)
	}
	if !slices.ContainsFunc(strings.Split(strings.TrimPrefix(name, t.root), "/"), isClutter) {
		t.files[name] = read
	}
	return nil
}

func isClutter(name string) bool {
	return strings.HasPrefix(name, ".") || name == "__MACOSX" ||
		strings.EqualFold(name, "Thumbs.db") || strings.EqualFold(name, "desktop.ini")
}

// Folder lists the files under dir, down to the given number of folders below
// it. It follows links, since data sets are often put together from them.
func Folder(dir string, depth int) (*Tree, error) {
	t := newTree()
	return t, t.addFolder(dir, ".", depth)
}

func (t *Tree) addFolder(dir, prefix string, depth int) error {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		file, name, mode := filepath.Join(dir, entry.Name()), path.Join(prefix, entry.Name()), entry.Type()
		if mode&fs.ModeSymlink != 0 {
			// A broken link is listed, so that reading it says what is wrong.
			mode = 0
			if info, err := os.Stat(file); err == nil {
				mode = info.Mode()
			}
		}
		switch {
		case isClutter(entry.Name()):
		case mode.IsDir() && depth > 0:
			err = t.addFolder(file, name, depth-1)
		case mode.IsRegular():
			err = t.add(name, func() ([]byte, error) { return ReadFile(file) })
		}
		if err != nil {
			return err
		}
	}
	return nil
}
