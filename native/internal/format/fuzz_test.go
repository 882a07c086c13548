package format_test

import (
	"bytes"
	"errors"
	"image"
	"math"
	"slices"
	"testing"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/archive"
	"poisonlab/native/internal/format/idx"
	"poisonlab/native/internal/format/jsonarray"
	"poisonlab/native/internal/format/libsvm"
	"poisonlab/native/internal/format/npy"
	"poisonlab/native/internal/format/picture"
	"poisonlab/native/internal/format/safetensors"
	"poisonlab/native/internal/format/torch"
	"poisonlab/native/internal/format/xlsx"
)

// Each target asks that its parser does not panic, names the kind of every
// error, and returns only arrays that are as large as their shapes say.

func seed(f *testing.F, patterns ...string) {
	for _, pattern := range patterns {
		for _, name := range fixtures(f, pattern) {
			f.Add(fixture(f, name))
		}
	}
}

func checkOutcome(t *testing.T, err error, arrays ...format.Array) {
	t.Helper()
	if err != nil {
		if !errors.Is(err, format.ErrCorrupt) && !errors.Is(err, format.ErrUnsupported) && !errors.Is(err, format.ErrTooLarge) {
			t.Fatalf("the error has no kind: %v", err)
		}
		return
	}
	for _, a := range arrays {
		if count, err := format.Count(a.Shape...); err != nil || count != len(a.Values())+len(a.Text) {
			t.Fatalf("the shape %v came with %d elements (%v)", a.Shape, a.Len(), err)
		}
	}
}

func FuzzIDX(f *testing.F) {
	f.Add([]byte(idxBytes))
	f.Add([]byte(idxShorts))
	f.Fuzz(func(t *testing.T, data []byte) {
		a, err := idx.Read(data)
		checkOutcome(t, err, a)
	})
}

func FuzzNPY(f *testing.F) {
	seed(f, "*.npy", "refused/*.npy")
	for _, name := range []string{"text.npz", "dtypes.npz"} {
		for _, m := range members(f, fixture(f, name)) {
			f.Add([]byte(m.content))
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		a, err := npy.Read(data)
		checkOutcome(t, err, a)
	})
}

func FuzzSafetensors(f *testing.F) {
	seed(f, "*.safetensors", "*/*.safetensors")
	f.Fuzz(func(t *testing.T, data []byte) {
		set, err := safetensors.Read(data)
		checkOutcome(t, err)
		for _, tensor := range set {
			checkOutcome(t, nil, format.Numbers("", format.Float64, tensor.Shape, tensor.Values))
		}
	})
}

// FuzzPickle covers plain pickles and PyTorch's older format.
func FuzzPickle(f *testing.F) {
	seed(f, "linear/*.pkl", "network/legacy.pt")
	f.Fuzz(func(t *testing.T, data []byte) {
		arrays, err := torch.ReadPickle(data)
		checkOutcome(t, err, arrays...)
	})
}

// FuzzTorch changes one member of a sound archive, since a checksum would stop any change to the whole.
func FuzzTorch(f *testing.F) {
	fuzzMembers(f, "tensors.pt", func(t *testing.T, _ []byte, tree *archive.Tree) error {
		arrays, err := torch.ReadArchive(tree)
		checkOutcome(t, err, arrays...)
		return err
	})
}

func FuzzXLSX(f *testing.F) {
	fuzzMembers(f, "same/openpyxl.xlsx", func(t *testing.T, data []byte, _ *archive.Tree) error {
		sheet, err := xlsx.Read("book", data, "")
		if err != nil {
			return err
		}
		last := 0
		return sheet.Rows(func(row int, _ []string) error {
			if row <= last {
				t.Fatalf("row %d follows row %d", row, last)
			}
			last = row
			return nil
		})
	})
}

func fuzzMembers(f *testing.F, name string, read func(*testing.T, []byte, *archive.Tree) error) {
	sound := parts(f, name)
	for i, m := range sound {
		f.Add(uint8(i), []byte(m.content))
	}
	f.Fuzz(func(t *testing.T, which uint8, content []byte) {
		changed := slices.Clone(sound)
		changed[int(which)%len(changed)].content = string(content)
		data := zipped(t, changed...)
		if err := read(t, data, must(archive.Open(data))(t)); err != nil && slices.Equal(changed, sound) {
			t.Fatalf("the unchanged archive is refused: %v", err)
		}
	})
}

func FuzzArchive(f *testing.F) {
	seed(f, "same/pandas.csv.*", "same/savez.npz")
	f.Add(tarred(f, member{"a/b", "content"}))
	f.Fuzz(func(t *testing.T, data []byte) {
		plain, err := archive.Decompress(data)
		checkOutcome(t, err)
		if err != nil {
			return
		}
		tree, err := archive.OpenUnpacked(plain, len(data))
		checkOutcome(t, err)
		if err != nil {
			return
		}
		for _, name := range tree.Names() {
			if name[0] == '/' || bytes.Contains([]byte("/"+name+"/"), []byte("/../")) {
				t.Fatalf("the member %q lies outside the archive", name)
			}
			_, err := tree.Read(name)
			checkOutcome(t, err)
		}
	})
}

func FuzzJSON(f *testing.F) {
	seed(f, "*/*.json")
	f.Fuzz(func(t *testing.T, data []byte) {
		arrays, err := jsonarray.Read(data)
		checkOutcome(t, err, arrays...)
	})
}

func FuzzLIBSVM(f *testing.F) {
	seed(f, "same/*.svm")
	f.Fuzz(func(t *testing.T, data []byte) {
		libsvm.Is(string(data))
		file, err := libsvm.Read(string(data))
		checkOutcome(t, err)
		if err != nil || file.Pairs == 0 || file.Highest > 1000 {
			return
		}
		if slices.ContainsFunc(file.Dense(0, file.Highest+1), func(v float64) bool { return math.IsNaN(v - v) }) {
			t.Fatal("a value is not finite")
		}
	})
}

func FuzzPicture(f *testing.F) {
	seed(f, "pictures/*")
	f.Fuzz(func(t *testing.T, data []byte) {
		checkOutcome(t, picture.Decode(make([]uint8, 3*5*7), image.Pt(5, 7), data))
	})
}
