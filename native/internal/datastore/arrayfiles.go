package datastore

import (
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/idx"
	"poisonlab/native/internal/format/npy"
)

// role is what an array's name says that it holds.
type role struct{ part, content string }

var (
	idxEnding = regexp.MustCompile(`(?i)[-_.]idx\d?([-_.]\w+)?(\.gz)?$`)
	// The words of an array's name.
	partWords    = map[string]string{"train": "train", "training": "train", "test": "test", "t10k": "test", "val": "val", "valid": "val", "validation": "val"}
	contentWords = map[string]string{
		"x": "x", "data": "x", "features": "x", "images": "x", "embeddings": "x", "inputs": "x",
		"y": "y", "label": "y", "labels": "y", "target": "y", "targets": "y", "weight": "weight", "weights": "weight",
	}
	wordPattern = regexp.MustCompile(`(?i)t10k|[a-z]+`)
	gluedName   = regexp.MustCompile(`^([xy])(train|test|val)$|^(train|test|val)([xy])$`)
)

func isArrayFile(name string) bool {
	return strings.HasSuffix(name, ".npy") || idxEnding.MatchString(name)
}

// roleOf reads names such as X, y_train, test_labels and t10k-images.
func roleOf(name string) role {
	r := role{part: "train"}
	name = gluedName.ReplaceAllString(strings.ToLower(name), "$1 $2 $3 $4")
	for _, word := range wordPattern.FindAllString(name, -1) {
		switch {
		case word == "names" || word == "columns":
			return role{}
		case partWords[word] != "":
			r.part = partWords[word]
		case contentWords[word] != "":
			r.content = contentWords[word]
		}
	}
	return r
}

func decodeArray(file string, data []byte) (a format.Array, err error) {
	if idx.Is(data) || idxEnding.MatchString(file) && !npy.Is(data) {
		a, err = idx.Read(data)
	} else {
		a, err = npy.Read(data)
	}
	a.Name = idxEnding.ReplaceAllString(strings.TrimSuffix(path.Base(file), ".npy"), "")
	return a, err
}

// readArrays returns the arrays of an archive or a folder, or a lone array and its file of labels.
func readArrays(in *input, label string) ([]format.Array, error) {
	if in.tree == nil {
		return readLoneArray(in, label)
	}
	var found []format.Array
	for _, name := range in.tree.Names() {
		// A file and its .gz often lie side by side.
		if !isArrayFile(name) || strings.HasSuffix(name, ".gz") && in.tree.Has(strings.TrimSuffix(name, ".gz")) {
			continue
		}
		data, err := in.member(name)
		if err != nil {
			return nil, err
		}
		a, err := decodeArray(name, data)
		if errors.Is(err, format.ErrUnsupported) && roleOf(a.Name).content == "" && len(in.tree.Names()) > 2 {
			continue // such as a description, saved as a Python object
		}
		if err != nil {
			return nil, within(name, err)
		}
		found = append(found, a)
	}
	if _, sparse := format.Find(found, "indptr"); sparse {
		return nil, format.Unsupported("this has the parts of a SciPy sparse matrix; save it with scipy.sparse.save_npz, and its labels with np.save")
	}
	return found, nil
}

func readLoneArray(in *input, label string) ([]format.Array, error) {
	x, err := decodeArray(in.path, in.data)
	if err != nil {
		return nil, err
	}
	x.Name = "x"
	file := labelsBeside(in.path, label)
	if file == "" {
		return []format.Array{x}, nil
	}
	other, err := openToDepth(file, 0)
	if err != nil {
		return nil, err
	}
	y, err := decodeArray(file, other.data)
	y.Name = "y"
	in.files = append(in.files, other.files...)
	in.labelFile = filepath.Base(file)
	return []format.Array{x, y}, other.blame(err)
}

// labelsBeside finds the labels of x.npy or train-images-idx3-ubyte. It looks only
// in the same folder, so that a label is never a path to elsewhere.
func labelsBeside(file, label string) string {
	dir, name := filepath.Split(file)
	var names []string
	switch {
	case label == "":
		for _, word := range []string{"labels", "y", "Y", "targets", "label", "target"} {
			names = append(names, strings.NewReplacer("idx3", "idx1", "idx2", "idx1", "idx4", "idx1").Replace(
				wordPattern.ReplaceAllStringFunc(name, func(old string) string {
					if contentWords[strings.ToLower(old)] == "x" {
						return word
					}
					return old
				})))
		}
	case isArrayFile(label) && slices.Contains([]string{".", filepath.Clean(dir)}, filepath.Dir(label)):
		names = []string{filepath.Base(label)}
	}
	for _, other := range names {
		for _, other := range []string{other, strings.TrimSuffix(other, ".gz"), other + ".gz"} {
			if _, err := os.Stat(dir + other); err == nil && strings.TrimSuffix(other, ".gz") != strings.TrimSuffix(name, ".gz") {
				return dir + other
			}
		}
	}
	return ""
}

// examples are the arrays of a training or a test set. Those that it lacks have no Type.
type examples struct{ x, y, weight format.Array }

// sortArrays assigns arrays to the parts train, test and val by their names.
func sortArrays(found []format.Array, label string) (map[string]*examples, error) {
	parts, names := map[string]*examples{}, make([]string, len(found))
	for i, a := range found {
		names[i] = a.Name
		r := roleOf(a.Name)
		if a.Name == label {
			r.content = "y"
		} else if r.content == "" || r == (role{"train", "y"}) && slices.ContainsFunc(found, func(a format.Array) bool { return a.Name == label }) {
			continue
		}
		if parts[r.part] == nil {
			parts[r.part] = &examples{}
		}
		slot := map[string]*format.Array{"x": &parts[r.part].x, "y": &parts[r.part].y, "weight": &parts[r.part].weight}[r.content]
		if slot.Type != 0 {
			return nil, fmt.Errorf("the arrays %q and %q could play the same part; keep one, or name them x and y", slot.Name, a.Name)
		}
		*slot = a
	}
	for _, e := range parts {
		if e.x.Type != 0 && (e.y.Type != 0 || len(found) == 1) {
			return parts, nil
		}
	}
	// np.savez(path, x, y) names them arr_0 and arr_1.
	switch {
	case len(found) == 1:
		return map[string]*examples{"train": {x: found[0]}}, nil
	case len(found) == 2 && len(found[0].Shape) < len(found[1].Shape):
		return map[string]*examples{"train": {x: found[1], y: found[0]}}, nil
	case len(found) == 2 && (len(found[0].Shape) > len(found[1].Shape) || names[0] == "arr_0"):
		return map[string]*examples{"train": {x: found[0], y: found[1]}}, nil
	}
	return nil, fmt.Errorf("its arrays are %.40q; name them x and y, or x_train, y_train, x_test and y_test", names[:min(len(names), 12)])
}
