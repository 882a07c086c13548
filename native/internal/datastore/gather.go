package datastore

import (
	"archive/zip"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"poisonlab/native/internal/format/archive"
	"poisonlab/native/internal/format/idx"
	"poisonlab/native/internal/format/npy"
	"poisonlab/shared/experiment"
)

// Gather returns a Spec that reads the same data from files that need no others,
// so that they can be sent to another machine. A folder, or an array with a file of
// labels beside it, is packed into a zip file under dir, of at most limit bytes.
// Any other value, such as the name of a set, is left as it is.
func Gather(spec experiment.Spec, dir string, limit int64) (experiment.Spec, error) {
	if slices.Contains(experiment.Choices("data"), spec.Data) {
		return spec, nil
	}
	trainLabel, testLabel := spec.Label, spec.Label
	if isArrayFile(spec.Label) {
		testLabel = ""
	}
	for i, part := range []struct {
		path  *string
		label string
	}{{&spec.Data, trainLabel}, {&spec.Test, testLabel}} {
		members, err := membersOf(*part.path, part.label)
		if err != nil {
			return spec, badInput(err)
		}
		if members == nil {
			continue
		}
		whole, err := filepath.Abs(*part.path) // so that "." has a name
		if err != nil {
			return spec, err
		}
		packed := filepath.Join(dir, strconv.Itoa(i), filepath.Base(whole)+".zip")
		if err := writeZip(packed, members, limit); err != nil {
			return spec, within(*part.path, err)
		}
		*part.path = packed
		if isArrayFile(part.label) {
			spec.Label = ""
		}
	}
	return spec, nil
}

// members gives the content of each file of an archive, by its name.
type members map[string]func() ([]byte, error)

// membersOf returns nil for a path that stands alone, or is not there.
func membersOf(path, label string) (members, error) {
	info, err := os.Stat(path)
	labels := labelsBeside(path, label)
	if err != nil || !info.IsDir() && labels == "" {
		return nil, nil
	}
	in, err := open(path)
	switch {
	case err != nil:
		return nil, err
	case in.isFolder():
		all := members{}
		for _, name := range in.tree.Names() {
			all[name] = func() ([]byte, error) { return in.tree.Read(name) }
		}
		return all, nil
	case in.tree == nil && (npy.Is(in.data) || idx.Is(in.data)):
		// The names give the arrays their roles, and the content tells npy from IDX.
		return members{
			"x.npy": func() ([]byte, error) { return archive.ReadFile(path) },
			"y.npy": func() ([]byte, error) { return archive.ReadFile(labels) },
		}, nil
	}
	return nil, nil
}

// writeZip gives the same bytes for the same members, so that a server knows them again.
func writeZip(path string, all members, limit int64) (err error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	packer := zip.NewWriter(file)
	defer func() { err = errors.Join(err, packer.Close(), file.Close()) }()
	var size int64
	for _, name := range slices.Sorted(maps.Keys(all)) {
		content, err := all[name]()
		if err != nil {
			return badInput(err)
		}
		size += int64(len(content))
		if size > limit {
			return badInput(fmt.Errorf("it holds more than the %d MB that can be sent; use fewer or smaller files", limit/1e6))
		}
		member, err := packer.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Store})
		if err != nil {
			return err
		}
		if _, err := member.Write(content); err != nil {
			return err
		}
	}
	return nil
}
