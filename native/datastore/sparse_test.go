package datastore_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"poisonlab/native/datastore"
	"poisonlab/shared/experiment"
)

// Programs written before Points.Sparse read Values, whatever the file.
func TestCountsHaveValuesUnlessKeptSparse(t *testing.T) {
	file := filepath.Join(t.TempDir(), "counts.svm")
	if err := os.WriteFile(file, []byte(strings.Repeat("0 1:2\n1 8:3\n", 5)), 0o600); err != nil {
		t.Fatal(err)
	}
	want := slices.Repeat([]float64{2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 3}, 5)
	for _, store := range []datastore.Store{{}, {KeepSparse: true}} {
		d, err := store.LoadData(t.Context(), experiment.Spec{Data: file, Test: file})
		if err != nil {
			t.Fatal(err)
		}
		if (d.Train.Values == nil) != store.KeepSparse || (d.Test.Values == nil) != store.KeepSparse || !slices.Equal(d.Train.Dense().Values, want) {
			t.Errorf("%+v gave %+v", store, d.Train)
		}
	}
}
