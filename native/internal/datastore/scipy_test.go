package datastore

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/scipy"
	"poisonlab/shared/experiment"
)

const matrices = "../format/scipy/testdata/"

// dense.npz has what SciPy's toarray made of the same matrix.
func TestSparseFilesEqualTheirDenseTwin(t *testing.T) {
	want := load(t, experiment.Spec{Data: matrices + "dense.npz"})
	wantLower, wantUpper := want.RawRange()
	for file, labels := range map[string]string{"csr.npz": "labels.npy", "csc.npz": "labels.npy", "coo.npz": "labels.npy", "counts.svm": ""} {
		got := load(t, experiment.Spec{Data: matrices + file, Label: labels})
		if got.Train.Sparse == nil || got.Train.Values != nil {
			t.Fatalf("%s: its zeros were written out", file)
		}
		lower, upper := got.RawRange()
		for what, pair := range map[string][2][]float64{
			"training rows": {got.Train.Dense().Values, want.Train.Values}, "test rows": {got.Test.Dense().Values, want.Test.Values},
			"labels": {got.Train.Labels, want.Train.Labels}, "means": {got.Mean, want.Mean}, "deviations": {got.Std, want.Std},
			"lower bounds": {lower, wantLower}, "upper bounds": {upper, wantUpper},
		} {
			if !floats.EqualApprox(pair[0], pair[1], 1e-14) {
				t.Errorf("%s: the %s are %v, want %v", file, what, pair[0], pair[1])
			}
		}
	}
}

func TestSparseLimitsFollowTheNonZeros(t *testing.T) {
	write := func(text []byte) experiment.Spec {
		path := filepath.Join(t.TempDir(), "words.svm")
		if err := os.WriteFile(path, text, 0o600); err != nil {
			t.Fatal(err)
		}
		return experiment.Spec{Data: path}
	}
	// With its zeros this would take 24 GB.
	if d := load(t, write(bytes.Repeat([]byte("0 1:1\n1 300000:2\n"), 5000))); d.Train.Bytes() > 1e6 {
		t.Errorf("it takes %d bytes", d.Train.Bytes())
	}
	for words, spec := range map[string]experiment.Spec{
		"would spread over 2000000 features": write([]byte("0 1:1\n1 2000000:1\n")),
		"point 2, feature 40 ":               write([]byte("0 1:1\n1 40:1e99\n")),
		"has no labels":                      {Data: matrices + "csr.npz"},
		"tocsr":                              {Data: matrices + "dia.npz", Label: "labels.npy"},
	} {
		_, err := offlineStore(t).LoadData(t.Context(), spec)
		wantRefusal(t, err, words)
	}
}

// FuzzSciPy makes each byte an element, so that most inputs get past the shapes.
func FuzzSciPy(f *testing.F) {
	f.Add("csr", []byte{2, 3}, []byte{5, 6, 7}, []byte{0, 1, 3}, []byte{2, 1, 1})
	f.Add("csc", []byte{3, 2}, []byte{5, 6, 7}, []byte{0, 1, 3}, []byte{2, 1, 0})
	f.Add("coo", []byte{2, 3}, []byte{5, 6, 7}, []byte{0, 1, 1}, []byte{2, 1, 1})
	f.Fuzz(func(t *testing.T, layout string, shape, values, major, minor []byte) {
		arrays := []format.Array{{Name: "format", Type: format.Text, Text: []string{layout}}}
		for name, data := range map[string][]byte{"shape": shape, "data": values, "indptr": major, "row": major, "indices": minor, "col": minor} {
			arrays = append(arrays, format.Array{Name: name, Type: format.Uint8, Shape: []int{len(data)}, Data: data})
		}
		m, err := scipy.Read(arrays)
		if err != nil {
			return
		}
		rows, data := m.Sparse(), format.Array{Type: format.Uint8, Data: values}
		for i := range m.Rows {
			columns, _ := rows.Row(i)
			rising := slices.IsSorted(columns) && len(slices.Compact(slices.Clone(columns))) == len(columns)
			if !rising || len(columns) > 0 && int(slices.Max(columns)) >= m.Columns {
				t.Fatalf("row %d has the columns %v of %d", i, columns, m.Columns)
			}
		}
		if floats.Sum(rows.Values) != floats.Sum(data.Values()) {
			t.Fatal("values were lost")
		}
	})
}
