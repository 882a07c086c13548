package datastore

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"image"
	"image/color"
	"image/png"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/npy"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
)

// fixtures were written by NumPy, pandas, PyTorch, scikit-learn, openpyxl and Pillow.
const fixtures = "../format/testdata/"

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func glob(t testing.TB, pattern string) []string {
	t.Helper()
	names := must(filepath.Glob(fixtures + pattern))(t)
	if len(names) == 0 {
		t.Fatalf("no fixture matches %s", pattern)
	}
	return names
}

func offlineStore(t testing.TB) Store { return Store{Cache: t.TempDir(), Offline: true} }

func load(t testing.TB, spec experiment.Spec) *dataset.Dataset {
	t.Helper()
	return must(offlineStore(t).LoadData(t.Context(), spec))(t)
}

func wantRefusal(t *testing.T, err error, words string) {
	t.Helper()
	if !errors.Is(err, experiment.ErrBadInput) || !strings.Contains(err.Error(), words) {
		t.Errorf("got the error %v, want bad input with %q", err, words)
	}
}

func wantNote(t *testing.T, d *dataset.Dataset, words string) {
	t.Helper()
	if !strings.Contains(strings.Join(d.Source.Notes, "\n"), words) {
		t.Errorf("no note says %q: %q", words, d.Source.Notes)
	}
}

// files are contents by path.
type files map[string][]byte

// folder writes the files, and returns their folder with a slash at its end.
func (f files) folder(t testing.TB) string {
	dir := t.TempDir() + "/"
	for name, content := range f {
		must(0, os.MkdirAll(filepath.Dir(dir+name), 0o777))(t)
		must(0, os.WriteFile(dir+name, content, 0o666))(t)
	}
	return dir
}

func (f files) under(prefix string) files {
	moved := files{}
	for name, content := range f {
		moved[prefix+name] = content
	}
	return moved
}

func (f files) with(name string, content []byte) files {
	changed := maps.Clone(f)
	changed[name] = content
	if content == nil {
		delete(changed, name)
	}
	return changed
}

// zip lists the files backwards, so that no reader can rely on their order.
func (f files) zip(t testing.TB) []byte {
	var out bytes.Buffer
	z := zip.NewWriter(&out)
	for _, name := range slices.Backward(slices.Sorted(maps.Keys(f))) {
		must(must(z.CreateHeader(&zip.FileHeader{Name: name}))(t).Write(f[name]))(t)
	}
	return must(&out, z.Close())(t).Bytes()
}

func fileWith(t testing.TB, name string, content []byte) string {
	return files{name: content}.folder(t) + name
}

func gzipped(t testing.TB, content []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	must(w.Write(content))(t)
	return must(&out, w.Close())(t).Bytes()
}

func idxOf(content []byte, shape ...int) []byte {
	head := []byte{0, 0, 8, byte(len(shape))}
	for _, size := range shape {
		head = binary.BigEndian.AppendUint32(head, uint32(size))
	}
	return append(head, content...)
}

func npzOf(t testing.TB, arrays ...format.Array) []byte {
	var out bytes.Buffer
	return must(&out, npy.WriteZip(&out, arrays...))(t).Bytes()
}

func pngOf(t testing.TB, side int, c color.NRGBA) []byte {
	picture := image.NewNRGBA(image.Rect(0, 0, side, side))
	picture.Pix = bytes.Repeat([]byte{c.R, c.G, c.B, 255}, side*side)
	var out bytes.Buffer
	return must(&out, png.Encode(&out, picture))(t).Bytes()
}

// firstPixels returns the first byte of each image.
func firstPixels(p dataset.Points) (pixels []uint8) {
	for row := range slices.Chunk(p.Pixels, p.Width) {
		pixels = append(pixels, row[0])
	}
	return pixels
}
