package table

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"poisonlab/shared/dataset"
)

// readLike takes the description through JSON, as a saved one comes.
func readLike(t *testing.T, d *dataset.Dataset, text string) *Rows {
	t.Helper()
	saved, err := json.Marshal(d.Table)
	var layout dataset.Table
	if err != nil || json.Unmarshal(saved, &layout) != nil {
		t.Fatalf("%s: %v", saved, err)
	}
	sheet, err := Parse("new.csv", []byte(text), Options{})
	if err != nil {
		t.Fatal(err)
	}
	rows, err := ReadLike(sheet, &layout)
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func TestANewFileIsReadAsTheTrainingTableWas(t *testing.T) {
	const train = "id;mass;colour;y\na1;1,5;red;no\na2;2,5;blue;yes\na3;7,5;red;no\n"
	d := readWithTest(t, train, train, Options{Ignore: []string{"id"}})
	rows := readLike(t, d, "Y;Colour;mass\nYES.;RED;1.250\nno;green;\nno;red;2.5\nmaybe;red;1\n;red;1\n;;\nTotal;;4\nno;=A1;-1,5;x\nno;blue;-1,5\n")
	want := []Row{
		{Line: 2, Point: 0},
		{Line: 3, Point: 1, Filled: []string{"mass"}, Unseen: []string{"colour"}},
		{Line: 4, Point: -1, Problem: "decimal mark"},
		{Line: 5, Point: -1, Problem: `"maybe" is not among those of training`},
		{Line: 6, Point: -1, Problem: "no label"},
		{Line: 7, Point: -1, Problem: "not a row of data"},
		{Line: 8, Point: -1, Problem: "not a row of data"},
		{Line: 9, Point: -1, Problem: "4 cells"},
		{Line: 10, Point: 2},
	}
	if !slices.EqualFunc(rows.Rows, want, func(a, b Row) bool {
		return a.Line == b.Line && a.Point == b.Point && strings.Contains(a.Problem, b.Problem) && slices.Equal(a.Filled, b.Filled) && slices.Equal(a.Unseen, b.Unseen)
	}) {
		t.Errorf("got %+v", rows.Rows)
	}
	if p := rows.Points; !slices.Equal(p.Values, []float64{1250, 0, 1, 2.5, 0, 0, -1.5, 1, 0}) || !slices.Equal(p.Labels, []float64{1, 0, 0}) {
		t.Errorf("got %v", p)
	}
	var out strings.Builder
	if err := rows.WriteCSV(&out, []int{0, 7}); err != nil || out.String() != "Y;Colour;mass\nYES.;RED;1.250\nno;'=A1;-1,5;x\n" {
		t.Errorf("wrote %q, with %v", &out, err)
	}
	if one := readLike(t, d, "a9;3;red;yes\n"); one.Points.Len() != 1 {
		t.Errorf("a lone row without a header gave %+v", one)
	}
}

func TestWrittenPointsReloadDespiteGapsAndUnusedColumns(t *testing.T) {
	_, headerless, _ := strings.Cut(passengers, "\n")
	endsUnused := rowsOf(40, func(i int) string { return fmt.Sprintf("%d,%d,%d.25,note %[1]d", i+1, i%2, i%7) })
	for _, text := range []string{passengers, headerless, endsUnused} {
		o := Options{Label: "2"}
		d := read(t, text, o)
		scored := asFloat32(d.Inputs(d.Train))
		poison, rounded := write(t, d, scored)
		for _, again := range []dataset.Points{readWithTest(t, text, poison, o).Test, readLike(t, d, poison).Points} {
			if rounded > 0 || !slices.Equal(asFloat32(d.Inputs(again)).Values, scored.Values) || !slices.Equal(again.Labels, scored.Labels) {
				t.Errorf("these rows read back as %v:\n%s", again, poison)
			}
		}
		if joined := read(t, text+poison, o); !slices.Equal(joined.Columns, d.Columns) || points(joined) != points(d)+scored.Len() {
			t.Errorf("appended to the table, they give %d points of %q", points(joined), joined.Columns)
		}
	}
}
