package datastore

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"poisonlab/native/internal/format/archive"
	"poisonlab/native/internal/format/xlsx"
	"poisonlab/shared/dataset"
	"poisonlab/shared/table"
)

// folderDepth reaches the images of NAME/train/CLASS/images from a folder above NAME.
const folderDepth = 5

// input is an opened path: a file with its content, or an archive or folder with its files.
type input struct {
	path  string
	data  []byte        // decompressed; nil for a folder
	tree  *archive.Tree // nil for a plain file
	files []dataset.File
	// The size of the file on disk, and how much has been decoded from its members.
	packed, unpacked int
	// labelFile is the file beside a lone array that its labels came from.
	labelFile string
}

func open(name string) (*input, error) { return openToDepth(name, folderDepth) }

func openToDepth(name string, depth int) (*input, error) {
	in := &input{path: name}
	info, err := os.Stat(name)
	if err != nil {
		return nil, in.blame(err)
	}
	if info.IsDir() {
		in.tree, err = archive.Folder(name, depth)
		return in, in.blame(err)
	}
	raw, err := archive.ReadFile(name)
	if err == nil {
		err = in.setContent(raw)
	}
	return in, in.blame(err)
}

func (in *input) setContent(raw []byte) (err error) {
	in.files = []dataset.File{identify(filepath.Base(in.path), raw)}
	in.packed = len(raw)
	in.data, err = unpack(raw)
	if err == nil && archive.Is(in.data) {
		in.tree, err = archive.OpenUnpacked(in.data, in.packed)
	}
	return err
}

func unpack(raw []byte) ([]byte, error) {
	data, err := archive.Decompress(raw)
	if err != nil {
		return nil, err
	}
	return data, table.CheckContent(data)
}

// findMark returns the first file of the tree whose own name passes the test.
func (in *input) findMark(marks func(name string) bool, example string) (string, error) {
	for _, name := range in.tree.Names() {
		if marks(path.Base(name)) {
			return name, nil
		}
	}
	return "", fmt.Errorf("there is no %s in it", example)
}

func (in *input) isFolder() bool { return in.tree != nil && in.data == nil }

// member returns a file of the tree, decompressed. The files of a folder are
// recorded one by one, since no archive's hash stands for them.
func (in *input) member(name string) ([]byte, error) {
	raw, err := in.tree.Read(name)
	if err != nil {
		return nil, err
	}
	if in.isFolder() {
		in.files = append(in.files, identify(path.Base(name), raw))
	}
	data, err := unpack(raw)
	if err != nil {
		return nil, within(name, err)
	}
	return data, in.grow(len(data))
}

// grow holds all that is decoded from one archive to the limit for its size.
func (in *input) grow(size int) error {
	if in.isFolder() {
		return nil
	}
	in.unpacked += size
	return archive.CheckGrowth(in.packed, in.unpacked)
}

// blame names the input in an error, once.
func (in *input) blame(err error) error {
	var pathErr *fs.PathError
	if errors.As(err, &pathErr) && pathErr.Path == in.path {
		err = pathErr.Err
	}
	return within(in.path, err)
}

func within(name string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", name, err)
}

func identify(name string, content []byte) dataset.File {
	return dataset.File{Name: name, Size: int64(len(content)), SHA256: digest(content)}
}

func digest(content []byte) string {
	sum := sha256.Sum256(content)
	return hex.EncodeToString(sum[:])
}

// enter makes one file of the tree the whole input. Only a workbook may be an
// archive again, so that archives within archives cannot multiply.
func (in *input) enter(name string) error {
	data, err := in.tree.Read(name)
	if err != nil {
		return err
	}
	if in.isFolder() {
		in.path, in.tree = filepath.Join(in.path, name), nil
		err = in.setContent(data)
	} else {
		in.data, in.tree = data, nil
		err = table.CheckContent(data)
		if err == nil && archive.Is(data) {
			in.tree, err = archive.OpenUnpacked(data, in.packed)
		}
	}
	if err == nil && in.tree != nil && !xlsx.Is(in.tree) {
		return fmt.Errorf("%q is an archive; name it, or what it holds, directly", name)
	}
	return err
}
