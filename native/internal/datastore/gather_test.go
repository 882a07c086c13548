package datastore

import (
	"bytes"
	"image/color"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"poisonlab/shared/experiment"
)

func TestGatheredFilesReadTheSameOnTheirOwn(t *testing.T) {
	rows, labels := idxOf([]byte{1, 0, 2, 1, 3, 0, 4, 1, 5, 0, 6, 1}, 6, 2), idxOf([]byte{0, 0, 0, 1, 1, 1}, 6)
	shade := func(level uint8) []byte { return pngOf(t, 4, color.NRGBA{level, 0, 0, 255}) }
	home := files{
		"train-images-idx2-ubyte.gz": gzipped(t, rows), "train-labels-idx1-ubyte": labels,
		"t10k-images-idx2-ubyte": rows, "t10k-labels-idx1-ubyte": idxOf([]byte{1, 1, 0, 1, 0, 0}, 6),
		"other.idx": idxOf([]byte{1, 0, 0, 0, 1, 1}, 6),
		"data.csv":  []byte("x,kind\n1,a\n2,b\n3,a\n4,b\n"), "labels.csv": []byte("not the table's"),
		"pets/cat/1.png": shade(1), "pets/cat/2.png": shade(2), "pets/dog/1.png": shade(3), "pets/dog/2.png": shade(4),
	}.folder(t)
	at := func(name string) string { return filepath.Join(home, name) }
	for name, spec := range map[string]experiment.Spec{
		"labels beside": {Data: at("train-images-idx2-ubyte.gz"), Test: at("t10k-images-idx2-ubyte")},
		"labels named":  {Data: at("train-images-idx2-ubyte.gz"), Test: at("t10k-images-idx2-ubyte"), Label: "other.idx"},
		"pictures":      {Data: at("pets")},
		"a table":       {Data: at("data.csv")},
	} {
		gathered, again := must(Gather(spec, t.TempDir(), 1e6))(t), must(Gather(spec, t.TempDir(), 1e6))(t)
		content := must(os.ReadFile(gathered.Data))(t)
		if !bytes.Equal(content, must(os.ReadFile(again.Data))(t)) || (gathered.Data == spec.Data) != (name == "a table") {
			t.Errorf("%s: gathering gives %s, or other bytes the second time", name, gathered.Data)
		}
		gathered.Data = fileWith(t, "train", content)
		if gathered.Test != "" {
			gathered.Test = fileWith(t, "test", must(os.ReadFile(gathered.Test))(t))
		}
		if got, want := load(t, gathered), load(t, spec); !reflect.DeepEqual([]any{got.Train, got.Test, got.Classes}, []any{want.Train, want.Test, want.Classes}) {
			t.Errorf("%s: elsewhere the points are %v, not %v", name, got.Train, want.Train)
		}
	}
	_, err := Gather(experiment.Spec{Data: at("pets")}, t.TempDir(), 100)
	wantRefusal(t, err, "that can be sent")
}
