package table

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"

	"poisonlab/shared/dataset"
)

var people = [][]string{
	{"age", "income", "city", "member", "outcome"},
	{"34", "52000.5", "Zürich", "true", "yes"},
	{"51", "1200.75", "São Paulo", "false", "no"},
	{"29", "87000", "Zürich", "true", "no"},
	{"42", "-43000.25", "Paris, TX; USA", "false", "yes"},
	{"38", "1500000", "São Paulo", "true", "yes"},
	{"60", "999.125", "Paris, TX; USA", "false", "no"},
	{"23", "0", "Zürich", "false", "no"},
	{"45", "1260", "São Paulo", "true", "yes"},
	{"31", "18000", "Zürich", "true", "no"},
	{"57", "0.25", "Paris, TX; USA", "false", "yes"},
}

// style is how one table gets saved.
type style struct {
	delimiter, lineEnd         string
	encoding                   encoding.Encoding
	above, below               string
	comma, groups              bool
	quoted, padded, shouting   bool
	gaps, trailing, decomposed bool
	indexed, unfinished        bool
}

func encodedAs(e encoding.Encoding) func(*style) { return func(s *style) { s.encoding = e } }

var ways = []struct {
	name   string
	change func(*style)
}{
	{"a byte-order mark", encodedAs(unicode.UTF8BOM)},
	{"UTF-16", encodedAs(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM))},
	{"big-endian UTF-16", encodedAs(unicode.UTF16(unicode.BigEndian, unicode.UseBOM))},
	{"UTF-16 without a mark", encodedAs(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM))},
	{"Windows-1252", encodedAs(charmap.Windows1252)},
	{"decomposed accents", func(s *style) { s.decomposed = true }},
	{"semicolons", func(s *style) { s.delimiter = ";" }},
	{"tabs", func(s *style) { s.delimiter = "\t" }},
	{"vertical bars", func(s *style) { s.delimiter = "|" }},
	{"decimal commas", func(s *style) { s.comma = true }},
	{"groups of thousands", func(s *style) { s.groups = true }},
	{"CRLF", func(s *style) { s.lineEnd = "\r\n" }},
	{"CR", func(s *style) { s.lineEnd = "\r" }},
	{"CRCRLF", func(s *style) { s.lineEnd = "\r\r\n" }},
	{"no last line end", func(s *style) { s.unfinished = true }},
	{"a title", func(s *style) { s.above = "Survey of members\n" }},
	{"a title with a comma and a date", func(s *style) { s.above = "Members, 2024\nExported 3.4.2024\n\n" }},
	{"a title in a spreadsheet's row", func(s *style) { s.above = "Members¦¦¦¦\n¦¦¦¦\n" }},
	{"a remark below", func(s *style) { s.below = "\nSource: our own records\n" }},
	{"totals below", func(s *style) { s.below = "Total¦5¦¦¦\n" }},
	{"empty rows", func(s *style) { s.gaps = true }},
	{"a delimiter at each line's end", func(s *style) { s.trailing = true }},
	{"quotes around every cell", func(s *style) { s.quoted = true }},
	{"spaces around cells", func(s *style) { s.padded = true }},
	{"mixed letter case", func(s *style) { s.shouting = true }},
	{"a column of row names", func(s *style) { s.indexed = true }},
}

func (s style) save(t *testing.T) []byte {
	var text strings.Builder
	for i, row := range people {
		var cells []string
		for j, cell := range row {
			cells = append(cells, s.cell(i, j, cell))
		}
		if s.indexed {
			cells = slices.Insert(cells, 0, strings.Repeat(fmt.Sprint(i), min(i, 1)))
		}
		if s.trailing {
			cells = append(cells, "")
		}
		text.WriteString(strings.Join(cells, "¦") + "\n")
		if s.gaps {
			text.WriteString([]string{"\n", "¦¦¦¦\n", "  \n", ""}[i%4])
		}
	}
	saved := s.above + text.String() + s.below
	if s.unfinished {
		saved = strings.TrimSuffix(saved, "\n")
	}
	if s.decomposed && s.encoding != charmap.Windows1252 {
		saved = norm.NFD.String(saved)
	}
	data, err := s.encoding.NewEncoder().String(strings.NewReplacer("¦", s.delimiter, "\n", s.lineEnd).Replace(saved))
	if err != nil {
		t.Fatal(err)
	}
	return []byte(data)
}

func (s style) cell(row, column int, cell string) string {
	if row > 0 && column == 1 {
		whole, _, _ := strings.Cut(cell, ".")
		for i := len(whole) - 3; s.groups && i > 0 && cell[i-1] != '-'; i -= 3 {
			cell = cell[:i] + "," + cell[i:]
		}
		if s.comma {
			cell = strings.NewReplacer(".", ",", ",", ".").Replace(cell)
		}
	}
	if s.shouting && row%5 == 0 {
		cell = strings.ToUpper(cell)
	}
	if s.quoted || strings.Contains(cell, s.delimiter) {
		cell = `"` + cell + `"`
	}
	if s.padded {
		cell = "  " + cell + " "
	}
	return cell
}

// content is all that a run computes with.
func content(d *dataset.Dataset) []any {
	return []any{d.Shape, d.Train, d.Test, d.Classes, d.Mean, d.Std, strings.ToLower(strings.Join(d.Columns, "|"))}
}

var plain = style{delimiter: ",", lineEnd: "\n", encoding: unicode.UTF8}

func TestThePlainFileIsReadAsWritten(t *testing.T) {
	d := readWithTest(t, string(plain.save(t)), string(plain.save(t)), Options{})
	want := []string{"age", "income", "member", "city=Paris, TX; USA", "city=São Paulo", "city=Zürich"}
	if !slices.Equal(d.Columns, want) || !slices.Equal(d.Classes, []string{"no", "yes"}) {
		t.Errorf("got the columns %q and the classes %q", d.Columns, d.Classes)
	}
	if got := d.Train.Values[12:24]; !slices.Equal(got, []float64{29, 87000, 1, 0, 0, 1, 42, -43000.25, 0, 1, 0, 0}) {
		t.Errorf("the third and fourth rows are %v", got)
	}
	if !slices.Equal(d.Train.Labels, []float64{1, 0, 0, 1, 1, 0, 0, 1, 0, 1}) {
		t.Errorf("the labels are %v", d.Train.Labels)
	}
}

// Each way alone, each pair of them, and seeded draws of many at once.
func TestEveryWayOfSavingGivesTheSameData(t *testing.T) {
	want := content(read(t, string(plain.save(t)), Options{}))
	var mixtures [][]int
	for i := range ways {
		for j := range i + 1 {
			mixtures = append(mixtures, []int{i, j})
		}
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 400 {
		mixtures = append(mixtures, random.Perm(len(ways))[:3+random.IntN(12)])
	}
	for _, mixture := range mixtures {
		s, names := plain, ""
		for _, i := range mixture {
			ways[i].change(&s)
			names += ways[i].name + "; "
		}
		for _, o := range []Options{{}, {Label: "Outcome"}} {
			if d, err := parseAndBuild(s.save(t), o); err != nil {
				t.Fatalf("with %s%v\n%s", names, err, s.save(t))
			} else if got := content(d); !reflect.DeepEqual(got, want) {
				t.Fatalf("with %s\ngot  %v\nwant %v\n%s", names, got, want, s.save(t))
			}
		}
	}
}

func TestTheNotesSayHowTheFileWasRead(t *testing.T) {
	s := style{
		delimiter: ";", lineEnd: "\n", encoding: charmap.Windows1252, comma: true, groups: true, shouting: true, indexed: true,
		above: "Survey of members\n", below: "Source: our own records\n",
	}
	wantNotes(t, read(t, string(s.save(t)), Options{Seed: 7}),
		"Windows-1252 text", "encoding is a guess", "separated by semicolons", `1 line above the table, from "Survey of members"`,
		"1 remark (row 13)", `Took the column "OUTCOME" as the label`, "row numbers", "decimal comma",
		`"87.000" is read as 87000`, `"yes", "YES" count as one class`, `Each category became a column of 0 and 1 in "CITY"`,
		"Held out 2 of 10 points for testing: a fifth of each class, drawn with seed 7")
}

func TestANamedCodePage(t *testing.T) {
	// "да" and "нет" in Windows-1251.
	d := read(t, "x,y\n1,\xe4\xe0\n2,\xed\xe5\xf2\n3,\xe4\xe0\n", Options{Encoding: "CP1251"})
	if !slices.Equal(d.Classes, []string{"да", "нет"}) {
		t.Errorf("got %q", d.Classes)
	}
}
