package parquet

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"poisonlab/native/internal/format"
	"poisonlab/shared/table"
)

// The fixtures were written by pandas and pyarrow, with testdata/make_tables.py.
func fixture(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestParquetReadsLikeItsCSVExport(t *testing.T) {
	content := func(sheet *table.Sheet, err error) []any {
		if err != nil {
			t.Fatal(err)
		}
		d, err := table.Build(sheet, nil, table.Options{})
		if err != nil {
			t.Fatal(err)
		}
		return []any{d.Columns, d.Classes, d.Train, d.Test}
	}
	want := content(table.Parse("people.csv", fixture(t, "people.csv"), table.Options{}))
	for _, name := range []string{"snappy.parquet", "zstd-groups.parquet", "spark.parquet"} {
		data := fixture(t, name)
		sheet, err := Read(name, data)
		if got := content(sheet, err); !Is(data) || !reflect.DeepEqual(got, want) {
			t.Errorf("%s:\ngot  %v\nwant %v", name, got, want)
		}
		if _, rows, _ := table.Head(sheet, "", 2); !slices.Contains(rows[1], "2024-01-01T01:00:00Z") {
			t.Errorf("%s: the second row is %q", name, rows[1])
		}
	}
	if Is([]byte("PAR1,PAR2,label\n")) {
		t.Error("a CSV file was taken for Parquet")
	}
}

func TestListsAndStructsBecomeColumns(t *testing.T) {
	sheet, err := Read("nested", fixture(t, "nested.parquet"))
	if err != nil {
		t.Fatal(err)
	}
	names, rows, err := table.Head(sheet, "", 9)
	want := [][]string{{"0.5", "1", "1", "2", "0"}, {"", "", "3", "", "1"}, {"2", "-1", "", "", "0"}}
	if err != nil || strings.Join(names, " ") != "vector_0 vector_1 size.width size.height label" || !reflect.DeepEqual(rows, want) {
		t.Errorf("got %q and %q, with %v", names, rows, err)
	}
	if !strings.Contains(sheet.Notes[1], `"words", whose lists differ in length`) {
		t.Errorf("the notes are %q", sheet.Notes)
	}
}

func TestAFileThatIsCutShortIsRefused(t *testing.T) {
	data := fixture(t, "snappy.parquet")
	for _, cut := range [][]byte{data[:len(data)/2], slices.Concat(data[:100], data[300:])} {
		if _, err := Read("cut", cut); !errors.Is(err, format.ErrCorrupt) {
			t.Errorf("got %v", err)
		}
	}
}

func FuzzParquet(f *testing.F) {
	for _, name := range []string{"snappy.parquet", "zstd-groups.parquet", "spark.parquet", "nested.parquet"} {
		f.Add(fixture(f, name))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		sheet, err := Read("fuzz", data)
		if err != nil {
			return
		}
		_ = sheet.Rows(func(_ int, cells []string) error {
			if len(cells) != len(sheet.Columns) {
				t.Errorf("a row has %d cells for %d columns", len(cells), len(sheet.Columns))
			}
			return nil
		})
	})
}
