package table

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"poisonlab/shared/dataset"
)

func parseAndBuild(data []byte, o Options) (*dataset.Dataset, error) {
	sheet, err := Parse("t.csv", data, o)
	if err != nil {
		return nil, err
	}
	return Build(sheet, nil, o)
}

func read(t *testing.T, text string, o Options) *dataset.Dataset {
	t.Helper()
	d, err := parseAndBuild([]byte(text), o)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func buildPair(trainText, testText string, o Options) (*dataset.Dataset, error) {
	train, err := Parse("train.csv", []byte(trainText), o)
	if err != nil {
		return nil, err
	}
	test, err := Parse("test.csv", []byte(testText), o)
	if err != nil {
		return nil, err
	}
	return Build(train, test, o)
}

func readWithTest(t *testing.T, trainText, testText string, o Options) *dataset.Dataset {
	t.Helper()
	d, err := buildPair(trainText, testText, o)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func wantNotes(t *testing.T, d *dataset.Dataset, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if notes := strings.Join(d.Source.Notes, "\n"); !strings.Contains(notes, phrase) {
			t.Errorf("no note says %q:\n%s", phrase, notes)
		}
	}
}

func wantError(t *testing.T, err error, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("got the error %v, want one with %q", err, phrase)
		}
	}
}

func rowsOf(count int, row func(i int) string) string {
	var text strings.Builder
	for i := range count {
		text.WriteString(row(i) + "\n")
	}
	return text.String()
}

func TestMessagesGiveThePlaceAndTheFix(t *testing.T) {
	const top = "Title\n\na,b,y\n1,2,p\n3,4,q\n5,6,p\n" // the next row is the seventh
	for _, c := range []struct {
		text       string
		o          Options
		place, fix string
	}{
		{top + "7,about 8,q\n", Options{}, `row 7, column "b": "about 8" is not a number`, "--categorical b"},
		{top + "7,1e400,q\n", Options{}, `row 7, column "b": "1e400" is beyond the limit`, "correct it"},
		{top + "-inf,8,q\n", Options{}, `row 7, column "a": "-inf" is beyond the limit`, "correct it"},
		{top + "7,8,5,q\n", Options{}, "row 7: it has 4 cells, but the table has 3 columns", "put quotes around"},
		{top + "7,\"8,q\n9,1,p\n", Options{}, `row 7, column "b": "\"8" is not a number`, "correct it"},
		{top + "Total,9,\n9,1,p\n", Options{}, `row 7: it begins with "Total"`, "delete a subtotal"},
		{top + "7,8,\"two\nlines\"\n9,x,p\n", Options{}, `row 9, column "b"`, "correct it"},
		{top, Options{Label: "z"}, `--label "z": there is no such column`, `the table has "a", "b", "y"`},
		{top, Options{Label: "y", Ignore: []string{"Y"}}, `the column "y" is the label`, "cannot be ignored"},
		{top, Options{Ignore: []string{"a", "2"}}, "no column is left", "feature"},
		{top, Options{Missing: "guess"}, `not "guess"`, "fill, drop or refuse"},
		{top, Options{Ignore: []string{"a"}, Include: []string{"a"}}, "both --ignore and --include", "choose one"},
		{"y,a,b\np,1,2\nq,3\np,5,6\n", Options{}, "row 3: it has 2 cells", "leave an empty cell"},
		{"a,y\n1,2,p\n3,4,q\n", Options{}, "no row fits the header: row 2", "name every column"},
		{top, Options{Decimal: "dot"}, `not "dot"`, "point or comma"},
		{top, Options{Encoding: "klingon"}, `"klingon" is not known`, "try utf-8"},
		{"a;y\n1,234;p\n2,500;q\n3;p\n", Options{}, `row 2, column "a": the mark in "1,234"`, "--decimal point or --decimal comma"},
		{"a;y\n1.234;p\n2.500;q\n3;p\n", Options{}, `row 2, column "a": the mark in "1.234"`, "--decimal point or --decimal comma"},
		{"a;y\n1,5;p\n2.5;q\n3,5;p\n", Options{}, `row 3, column "a": "2.5" does not fit the column's decimal mark`, "correct it"},
		{"a,a,y\n1,2,p\n3,4,q\n", Options{}, `columns 1 and 2 are both named "a"`, "rename one"},
		{"a,y\n1,p\n2,p\n", Options{}, `row 2, column "y": this label, "p", is the only one`, "--label"},
		{"a,y\n1,p\n2,q\n", Options{}, "no two of its 2 points share a class", "--test"},
		{"a,y\n1,né\n2,né\n3,s\xffi\n", Options{}, "line 4 cannot be read as UTF-8", "--encoding"},
		{"a,y\n" + rowsOf(30, func(i int) string { return fmt.Sprintf("1,%d.5", i) }), Options{}, `row 22, column "y"`, "--loss squared"},
		{"name,y\n" + rowsOf(30, func(i int) string { return fmt.Sprintf("n%d,%d", i, i%2) }), Options{}, `free text, in the column "name"`, "CountVectorizer"},
		{"a,price\n" + rowsOf(100, func(i int) string { return fmt.Sprintf("1,%d", 500*max(i-75, 0)) }), Options{}, `row 78, column "price": the labels look like measurements`, "--loss squared"},
		{"a,y\n", Options{}, "a header", "no rows"},
		{" \n", Options{}, "t.csv", "the file is empty"},
		{"1\n2\n3\n", Options{}, "no row has two cells", "a feature and a label"},
		{"<!DOCTYPE html>\n<html>404", Options{}, "an HTML page", "a download"},
		{"version https://git-lfs.github.com/spec/v1\n", Options{}, "Git LFS pointer", "git lfs pull"},
		{"\xd0\xcf\x11\xe0...", Options{}, "(.xls)", "save the table as CSV"},
	} {
		_, err := parseAndBuild([]byte(c.text), c.o)
		wantError(t, err, c.place, c.fix)
	}
}

func TestTheHeaderIsFound(t *testing.T) {
	const rows = "1,5,3,p\n2,3,4,q\n1,2,1,p\n2,3,4,q\n"
	for top, want := range map[string]string{
		"":                                 "1 2 3",
		"7,1,2,rare\n":                     "1 2 3",
		"0,1,2,p\n":                        "1 2 3",
		"0,1,2,3\n":                        "0 1 2",
		"2019,2020,2021,kind\n":            "2019 2020 2021",
		"9,5,7,Label\n":                    "9 5 7",
		"Trees,by us,2024,v2\na,b,c,y\n":   "a b c",
		"a,b,c,y\na,b,c,y\n":               "a b c",
		"# one\n# two, three\n# a,b,c,y\n": "a b c",
	} {
		d := read(t, top+rows, Options{})
		points := 4
		if want == "1 2 3" && top != "" {
			points++
		}
		if got := strings.Join(d.Columns, " "); got != want || d.Train.Len()+d.Test.Len() != points {
			t.Errorf("%q: got the columns %s and %d points", top, got, d.Train.Len()+d.Test.Len())
		}
	}
	wantNotes(t, read(t, "0,1,2,3\n"+rows, Options{}), "Took row 1 as the header, although it has numbers")
	// A first row of data with a mistake in it is not a better header.
	_, err := parseAndBuild([]byte("a,y\nabout 5,p\n1,q\n2,p\n3,q\n"), Options{})
	wantError(t, err, `row 2, column "a"`)
}

func TestATableNeedNotBeginInTheFirstColumn(t *testing.T) {
	d := read(t, ",Export,,\n,,a,y\n,0,5,p\n,1,6,q\n,2,7,p\n,3,8,q\n,Total,26,\n,Made by us,,\n", Options{})
	if !slices.Equal(d.Columns, []string{"a"}) || d.Train.Len()+d.Test.Len() != 4 {
		t.Errorf("got the columns %q, and %v", d.Columns, d.Train)
	}
	wantNotes(t, d, "as row numbers", `1 total (row 7)`, `1 remark (row 8), from "Made by us"`)
}

func TestTheDecimalOptionSettlesADoubt(t *testing.T) {
	const text = "a;y\n1,234;p\n2,500;q\n"
	for decimal, want := range map[string][]float64{"comma": {1.234, 2.5}, "point": {1234, 2500}} {
		if got := readWithTest(t, text, text, Options{Decimal: decimal}).Train.Values; !slices.Equal(got, want) {
			t.Errorf("--decimal %s: got %v", decimal, got)
		}
	}
}

func TestNumbersAsSpreadsheetsShowThem(t *testing.T) {
	for cell, want := range map[string]float64{
		"1,260": 1260, "1,234,567.5": 1234567.5, "12,34,567": 1234567, "1 234": 1234, "1’234.5": 1234.5, "$5": 5, "-€5.5": -5.5,
		"(12)": -12, "12-": -12, "−3": -3, "+.5": 0.5, "5.": 5, "7%": 0.07, "1E-3": 0.001, "１５．８５": 15.85, "'007": 7,
		"0.1234567890123456789": 0.1234567890123456789, "-0": 0, "-0.000000000000000000e+00": 0,
	} {
		if got, ok := parseNumber(cell, point); !ok || math.Float64bits(got) != math.Float64bits(want) {
			t.Errorf("%q: got %v, %v, want %v", cell, got, ok, want)
		}
	}
	for _, cell := range []string{"", "-", ".", "e5", "1e", "1.2.3", "1,23", "0,123", "0x10", "1_000", "2024-01-02", "12:30", "10²", "NaN", "--1", "1-2"} {
		if got, ok := parseNumber(cell, point); ok {
			t.Errorf("%q was read as %v", cell, got)
		}
	}
}

// The expected orders are those of Python's sorted.
func TestClassesAreNumberedInSortedOrder(t *testing.T) {
	for labels, want := range map[string][]string{
		"10 9 -1 9.0": {"-1", "9", "10"}, "no Yes no": {"Yes", "no"}, "b10 b9 b9": {"b10", "b9"},
	} {
		text := "x,y\n1," + strings.ReplaceAll(labels, " ", "\n1,")
		if got := read(t, text, Options{}).Classes; !slices.Equal(got, want) {
			t.Errorf("%s: got %q", labels, got)
		}
	}
}

func TestOptionsChooseTheColumns(t *testing.T) {
	const text = "ID,price,zip code,grade\n1,1.5,0042,a\n2,2.5,42,A\n"
	d := readWithTest(t, text, text, Options{Label: "2", Ignore: []string{"id"}, Categorical: []string{"zip_code", "grade"}, Regression: true})
	if want := []string{"zip code=0042", "zip code=42", "grade=A", "grade=a"}; !slices.Equal(d.Columns, want) {
		t.Errorf("the columns are %q", d.Columns)
	}
	if d.Classes != nil || !slices.Equal(d.Train.Labels, []float64{1.5, 2.5}) || !slices.Equal(d.Train.Values, []float64{1, 0, 0, 1, 0, 1, 1, 0}) {
		t.Errorf("got %v with the classes %q", d.Train, d.Classes)
	}
}

// The expected order is that of pandas' get_dummies.
func TestCategoriesComeLast(t *testing.T) {
	const text = "plan,age,town,paid,fee,y\nb,30,x,true,5,p\na,40,z,false,7,q\n"
	d := readWithTest(t, text, text, Options{})
	if got := strings.Join(d.Columns, " "); got != "age paid fee plan=a plan=b town=x town=z" {
		t.Errorf("the columns are %s", got)
	}
	if !slices.Equal(d.Train.Values, []float64{30, 1, 5, 0, 1, 1, 0, 40, 0, 7, 1, 0, 0, 1}) {
		t.Errorf("got %v", d.Train.Values)
	}
}

func TestManyNumberedClassesGetANote(t *testing.T) {
	d := read(t, "a,y\n"+rowsOf(200, func(i int) string { return fmt.Sprintf("%d,%d", i%7, i%25) }), Options{})
	wantNotes(t, d, "25 numbers among the labels")
}

func TestATestFileIsJoinedByName(t *testing.T) {
	const train = "a,colour,y\n1,red,p\n2,blue,q\n"
	d := readWithTest(t, train, "Y;note;Colour;A\nQ;x;RED;3,5\nq;x;green;4\n", Options{})
	if !slices.Equal(d.Test.Values, []float64{3.5, 0, 1, 4, 0, 0}) || !slices.Equal(d.Test.Labels, []float64{1, 1}) {
		t.Errorf("got %v", d.Test)
	}
	wantNotes(t, d, `such as "green" in row 3`, "Test file: Left out 1 column")
	_, err := buildPair(train, "a,y\n1,p\n", Options{})
	wantError(t, err, `test.csv: it lacks the column "colour" of train.csv`, "add --ignore colour")
	_, err = buildPair(train, "a,colour,y\n1,red,p\n1,red,r\n", Options{})
	wantError(t, err, `test.csv: row 3, column "y": the label "r" is not among those of training`)
}

func TestTheSplitIsSeededAndStratified(t *testing.T) {
	text := "row,same,y\n" + rowsOf(100, func(i int) string { return fmt.Sprintf("%d,0.1,%t", i, i >= 90) })
	column := func(p dataset.Points) (values []float64) {
		for i := range p.Len() {
			values = append(values, p.At(i, 0))
		}
		return values
	}
	d := read(t, text, Options{Seed: 1, Include: []string{"row"}})
	train, test := column(d.Train), column(d.Test)
	if all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(train, test)))); len(train) != 80 || len(test) != 20 || len(all) != 100 {
		t.Fatalf("the split is %v and %v", train, test)
	}
	if slices.Index(d.Test.Labels, 1) != 18 || test[17] >= 90 || test[18] < 90 {
		t.Errorf("the test set needs 18 and 2 of the classes, and has %v", d.Test)
	}
	if !slices.Equal(test, column(read(t, text, Options{Seed: 1, Include: []string{"row"}}).Test)) || slices.Equal(test, column(read(t, text, Options{Seed: 2, Include: []string{"row"}}).Test)) {
		t.Error("the seed does not decide the split")
	}
	mean, std := stat.PopMeanStdDev(train, nil)
	if math.Abs(d.Mean[0]-mean) > 1e-12 || math.Abs(d.Std[0]-std) > 1e-12 || d.Mean[1] != 0.1 || d.Std[1] != 1 {
		t.Errorf("got %v ± %v, want the training rows' %v ± %v, and 0.1 ± 1", d.Mean, d.Std, mean, std)
	}
}

func TestBounds(t *testing.T) {
	const text = "age,colour,size,y\n30,red,1,p\n50,blue,2,q\n"
	d := readWithTest(t, text, text, Options{Bounds: []string{"*=-1:", "Age=0:40"}})
	if !slices.Equal(d.Lower, []float64{0, -1, 0, 0}) || !slices.Equal(d.Upper, []float64{40, 2, 1, 1}) {
		t.Errorf("got %v to %v", d.Lower, d.Upper)
	}
	wantNotes(t, d, "lies outside that range in 1 feature")
	for rule, words := range map[string]string{
		"age": "COLUMN=LOW:HIGH", "age=9:1": "the low bound comes first", "age=0:inf": "not a finite number", "weight=0:1": `they are "age"`,
	} {
		wantError(t, SetBounds(d, []string{rule}), words)
	}
}

func TestLimits(t *testing.T) {
	wantError(t, CheckSize(maxRows+1, 1, maxRows+1), "more than 20000000 rows")
	wantError(t, CheckSize(1_000_000, 501, 501_000_000), "500000000 values")
	wantError(t, CheckSize(1000, 100_000, 2000), "would spread")
	_, err := parseAndBuild([]byte(strings.Repeat("1,", maxFeatures+1)+"1\n"), Options{})
	wantError(t, err, "200001 features, and the limit is 200000")
	_, err = parseAndBuild([]byte(rowsOf(3*maxClasses, func(i int) string { return fmt.Sprintf("0.5,%d", i/2) })), Options{})
	wantError(t, err, "too many different values to be classes (10001 so far)")
}
