package runfolder

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"poisonlab/native/internal/atomicfile"
	"poisonlab/shared/versioned"
)

// stagingDir receives new files, so that a full disk or a kill costs no old ones.
const stagingDir = ".staging"

// file is a name in a folder and a way to write its content.
type file struct {
	name string
	fill func(io.Writer) error
}

func jsonFile(name string, value any) file {
	return file{name, func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		encoder.SetEscapeHTML(false)
		return encoder.Encode(value)
	}}
}

// publish replaces the run or sweep in dir with the given files and their
// checksums. The last file, which marks the folder as whole, arrives last.
func publish(dir string, files []file) error {
	return Replace(dir, func(staging string) error {
		var sums bytes.Buffer
		for _, f := range files {
			sum := sha256.New()
			err := atomicfile.Write(filepath.Join(staging, f.name), func(w io.Writer) error { return f.fill(io.MultiWriter(w, sum)) })
			if err != nil {
				return fmt.Errorf("writing %s: %w", filepath.Join(dir, f.name), err)
			}
			fmt.Fprintf(&sums, "%x  %s\n", sum.Sum(nil), f.name)
		}
		return atomicfile.WriteBytes(filepath.Join(staging, ChecksumFile), sums.Bytes())
	})
}

// Replace has fill write a run or sweep into an empty folder, and only if that
// succeeds puts it in place of the one in dir. Other files in dir stay.
func Replace(dir string, fill func(staging string) error) error {
	staging := filepath.Join(dir, stagingDir)
	if err := errors.Join(os.RemoveAll(staging), os.MkdirAll(staging, 0o777)); err != nil {
		return err
	}
	defer os.RemoveAll(staging)
	if err := fill(staging); err != nil {
		return err
	}
	// In this order the checksums name every file of ours at every moment.
	old := ownFiles(dir)
	for _, name := range slices.Backward(allFiles) {
		if slices.Contains(old, name) {
			if err := os.Remove(filepath.Join(dir, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
	}
	for _, name := range allFiles {
		if staged := filepath.Join(staging, name); exists(staged) {
			if err := os.Rename(staged, filepath.Join(dir, name)); err != nil {
				return err
			}
		}
	}
	return nil
}

// isFinished reports whether dir holds a run or a sweep, of any format.
func isFinished(dir string) bool {
	return slices.ContainsFunc([]string{ResultFile, SweepFile}, func(name string) bool {
		var head struct {
			Format  int
			Version *string
			Spec    json.RawMessage
		}
		text, _ := os.ReadFile(filepath.Join(dir, name))
		return json.Unmarshal(versioned.UTF8(text), &head) == nil && head.Format > 0 && head.Version != nil && head.Spec != nil
	})
}

// ownFiles names the files in dir that poisonlab wrote.
func ownFiles(dir string) []string {
	sums, err := readChecksums(dir)
	switch {
	case err == nil && (isFinished(dir) || exists(filepath.Join(dir, stagingDir))):
		return slices.DeleteFunc(slices.Clone(allFiles), func(name string) bool { return name != ChecksumFile && sums[name] == "" })
	case isFinished(dir):
		return allFiles
	default:
		return nil
	}
}

// Owns reports whether writing a run to dir would replace the file at path.
func Owns(dir, path string) bool {
	info, err := os.Stat(path)
	return err == nil && slices.ContainsFunc(ownFiles(dir), func(name string) bool {
		own, err := os.Stat(filepath.Join(dir, name))
		return err == nil && os.SameFile(info, own)
	})
}
