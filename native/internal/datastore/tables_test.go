package datastore

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"poisonlab/shared/experiment"
)

func patients(t *testing.T) string {
	text := "id,dose,age,label\n"
	for i := range 30 {
		text += fmt.Sprintf("%d,%d.5,%d,%d\n", 100+3*i, i%7, 20+i%9, i%2)
	}
	return fileWith(t, "patients.csv", []byte(text))
}

func TestWeightsThatCountAnIDKeepIt(t *testing.T) {
	data := patients(t)
	weights := func(text string) string { return fileWith(t, "w.json", []byte(text)) }
	two, three := weights(`{"coef_": [[1, 2]]}`), weights(`{"coef_": [[1, 2, 3]]}`)
	for _, c := range []struct{ clean, target, want string }{
		{"", "", "dose age"},
		{two, "gradpc", "dose age"},
		{"moved.npz", "", "dose age"},
		{three, "", "id dose age"},
		{"", three, "id dose age"},
	} {
		d := load(t, experiment.Spec{Data: data, Clean: c.clean, Target: c.target})
		if got := strings.Join(d.Columns, " "); got != c.want {
			t.Errorf("with %+v the features are %s", c, got)
		}
		if len(d.Columns) == 3 {
			wantNote(t, d, `Kept "id", since the given weights count`)
		}
	}
}

func TestHeadAndReadLikeTakeAnyTable(t *testing.T) {
	d := load(t, experiment.Spec{Data: fixtures + "same/pandas.csv"})
	want := must(ReadLike(fixtures+"same/pandas.csv", d.Table))(t).Points
	for _, name := range []string{"same/pandas.csv.gz", "same/pandas.xlsx", "same/pandas-utf16.tsv"} {
		got := must(ReadLike(fixtures+name, d.Table))(t).Points
		if got.Len() != d.Train.Len()+d.Test.Len() || !slices.Equal(got.Values, want.Values) {
			t.Errorf("%s: got %v", name, got)
		}
	}
	_, err := ReadLike(fixtures+"same/savez.npz", d.Table)
	wantRefusal(t, err, "the training data was a table")

	names, rows, err := Store{}.Head(t.Context(), experiment.Spec{Data: "../format/parquet/testdata/snappy.parquet", Label: "absent"}, 3)
	if err != nil || names[0] != "double" || len(rows) != 3 || rows[0][0] != "-3" {
		t.Errorf("got %q and %q, with %v", names, rows, err)
	}
	if names, _, err := (Store{}).Head(t.Context(), experiment.Spec{Data: fixtures + "same/savez.npz"}, 3); names != nil || err != nil {
		t.Errorf("arrays have the columns %q, and the error %v", names, err)
	}
}
