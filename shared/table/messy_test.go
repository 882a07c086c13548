package table

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
)

// passengers has an id, names, ticket codes, and gaps in a number and in a category.
var passengers = "PassengerId,label,Name,Age,Ticket,Fare,Port\n" + rowsOf(60, func(i int) string {
	age, ticket, port := fmt.Sprint(20+i*7%45), fmt.Sprint(1000+3*i), []string{"P", "Q"}[i/2%2]
	if i%10 == 3 {
		age = ""
	}
	if i%4 == 0 {
		ticket = "AB " + ticket
	}
	if i == 30 {
		port = ""
	}
	return fmt.Sprintf(`%d,%d,"Person, No. %d",%s,%s,%d.5,%s`, 900-7*i, i%2, i, age, ticket, i*13%31, port)
})

func points(d *dataset.Dataset) int { return d.Train.Len() + d.Test.Len() }

func wantColumns(t *testing.T, d *dataset.Dataset, want string) {
	t.Helper()
	if got := strings.Join(d.Columns, " "); got != want {
		t.Errorf("the features are %s, want %s", got, want)
	}
}

func TestATableWithNamesIDsAndGapsLoadsAtOnce(t *testing.T) {
	d := read(t, passengers, Options{})
	wantColumns(t, d, "Age Fare Port=P Port=Q Port=(empty)")
	wantNotes(t, d, `"PassengerId", as ids; keep it with --include PassengerId`, `"Name", as free text`, `"Ticket", as free text`,
		`Filled 6 gaps with the training median: 6 in "Age"`, `A gap is a category of its own in "Port"`)
	if points(d) != 60 || !slices.ContainsFunc(d.Source.Advice, func(a advice.Advice) bool { return a.String() == "--include Name" }) {
		t.Errorf("got %d points, and the advice %v", points(d), d.Source.Advice)
	}

	d = read(t, passengers, Options{Missing: Drop, Include: []string{"passengerid"}})
	wantColumns(t, d, "PassengerId Age Fare Port=P Port=Q")
	wantNotes(t, d, "Left out 7 rows with gaps (rows 5, 15, 25, 32, 35, …)")

	_, err := parseAndBuild([]byte(passengers), Options{Missing: Refuse})
	wantError(t, err, "2 problems", `"Age" has 6 gaps`, `"Port" has 1 gap (row 32)`, "add --missing fill")
}

// The expected medians are worked by hand.
func TestGapsGetTheMedianOfTheTrainingRowsAlone(t *testing.T) {
	const train = "size,count,ok,y\n1.5,1,true,p\n2.5,2,false,q\n4.5,5,false,p\n9.5,8,,q\nNA,-,false,p\n"
	d := readWithTest(t, train, "size,count,ok,y\n1000,1000,true,p\n1000,1000,true,p\n?,unknown,,q\n", Options{})
	want := []float64{3.5, 3, 0}
	if !slices.Equal(d.Train.Values[12:], want) || !slices.Equal(d.Test.Values[6:], want) {
		t.Errorf("got %v and %v, want both to end with %v", d.Train.Values, d.Test.Values, want)
	}
	wantNotes(t, d, `row 6, column "count", "-" is taken for a gap`)

	text := "x,y\n" + rowsOf(50, func(i int) string { return fmt.Sprintf("%d.5,%d", i*i, i%2) }) + ",0\n,1\n"
	for seed := range uint64(10) {
		d := read(t, text, Options{Seed: seed})
		fill := d.Table.Fields[0].Median
		below, above := 0, 0
		for _, x := range d.Train.Values {
			if x < fill {
				below++
			} else if x > fill {
				above++
			}
		}
		if below != above {
			t.Errorf("seed %d: %d training values are below the fill, and %d above", seed, below, above)
		}
	}
}

func TestMedianAgreesWithSorting(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 500 {
		values := make([]float64, 1+random.IntN(40))
		for i := range values {
			values[i] = float64(random.IntN(12)) + 0.25
		}
		sorted, n := slices.Sorted(slices.Values(values)), len(values)
		if got, want := median(values), (sorted[(n-1)/2]+sorted[n/2])/2; got != want {
			t.Fatalf("the median of %v is %v, not %v", sorted, want, got)
		}
	}
}

func TestColumnsThatOnlyTellRowsApartAreLeftOut(t *testing.T) {
	shuffled := rand.New(rand.NewPCG(5, 6)).Perm(100)
	for _, c := range []struct {
		header string
		cells  func(i int) any
		want   string
	}{
		{"", func(i int) any { return i + 1 }, "2"},
		{"", func(i int) any { return shuffled[i] }, "2"},
		{",Unnamed: 0,", func(i int) any { return fmt.Sprintf("%d,%[1]d", 3*i) }, "a"},
		{"instant,", func(i int) any { return i + 501 }, "a"},
		{"customerID,", func(i int) any { return fmt.Sprintf("%d-VHVEG", i) }, "a"},
		{"patient_id,", func(i int) any { return i / 2 * 17 }, "a"},
		{"EmployeeNumber,", func(i int) any { return i * i }, "a"},
		{"day,", func(i int) any { return fmt.Sprintf("2024-%02d-%02d", 1+i/20, 1+i%20) }, "a"},
		// These are measurements.
		{"paid,", func(i int) any { return i * i }, "paid a"},
		{"education_num,", func(i int) any { return i % 16 }, "education_num a"},
		{"income,", func(i int) any { return 311 * shuffled[i] }, "income a"},
		{"store_id,", func(i int) any { return i % 5 }, "store_id a"},
		{"children,", func(i int) any { return []string{"0", "1", "2", "3+"}[i%4] }, "a children=0 children=1 children=2 children=3+"},
	} {
		text := rowsOf(80, func(i int) string { return fmt.Sprintf("%v,0.%d,%d", c.cells(i), i%9+1, i%2) })
		if c.header != "" {
			text = c.header + "a,label\n" + text
		}
		d := read(t, text, Options{})
		wantColumns(t, d, c.want)
		if len(d.Columns) == 1 {
			wantNotes(t, d, "Left out ", "--include")
		}
	}
	boats := "boat,label\n" + rowsOf(200, func(i int) string { return fmt.Sprintf("%x,%d", i*7%30, i%2) })
	wantNotes(t, read(t, boats, Options{}), `Read the column "boat" as categories`)
	_, err := parseAndBuild([]byte(",y\n"+rowsOf(30, func(i int) string { return fmt.Sprintf("%d,%d", i, i%2) })), Options{})
	wantError(t, err, "but for ids and row numbers")
	line := "x,y\n" + rowsOf(30, func(i int) string { return fmt.Sprintf("%d,%d.5", i+1, 2*i) })
	wantColumns(t, read(t, line, Options{Regression: true}), "x")
}

func TestColumnsToInclude(t *testing.T) {
	text := ",id,name,a,y\n" + rowsOf(30, func(i int) string { return fmt.Sprintf("%d,%d,n%[1]d,%[3]d,%d", i, 5*i, i%7, i%2) })
	d := read(t, text, Options{})
	for _, c := range []struct {
		features    int
		names, want []string
	}{
		{1, nil, nil},
		{2, nil, []string{"id"}},
		{2, []string{"Unnamed: 0", "a"}, []string{"1"}},
		{2, []string{"a", "b"}, nil},
		{3, nil, []string{"1", "id"}},
		{31, nil, []string{"name"}},
		{7, nil, nil},
	} {
		got := ColumnsToInclude(d, c.features, c.names)
		if !slices.Equal(got, c.want) || got != nil && read(t, text, Options{Include: got}).Train.Width != c.features {
			t.Errorf("for %d features named %q: got %q, want %q", c.features, c.names, got, c.want)
		}
	}
}

func TestLabelsThatDifferByADotOrQuotesAreOneClass(t *testing.T) {
	table := func(labels string) string { return "a,y\n1," + strings.ReplaceAll(labels, " ", "\n1,") }
	for labels, want := range map[string][]string{
		"high. low. high. high low": {"high", "low"},
		"'1' '-1' '1' -1":           {"-1", "1"},
		"'yes' 'no' 'yes' 'no'":     {"no", "yes"},
		"'yes' yes. no 'no.'":       {"no", "yes"},
		"U.S. U.K. U.S.":            {"U.K.", "U.S."},
	} {
		if got := read(t, table(labels), Options{}).Classes; !slices.Equal(got, want) {
			t.Errorf("%s: got %q", labels, got)
		}
	}
	wantNotes(t, read(t, table("high. low. high. high low"), Options{}), `"high.", "high" count as one class`)
	d := readWithTest(t, table("<=50K >50K"), table(">50K. <=50K."), Options{})
	wantNotes(t, d, `The test label ">50K." counts as the class ">50K"`)
	if !slices.Equal(d.Test.Labels, []float64{1, 0}) {
		t.Errorf("the test labels are %v", d.Test.Labels)
	}
	if got := read(t, table("a a. a a."), Options{Categorical: []string{"y"}}).Classes; len(got) != 2 {
		t.Errorf("taken as written, the classes are %q", got)
	}
}

func TestStrayQuotesSwallowNoRows(t *testing.T) {
	for _, delimiter := range []string{"\t", ","} {
		for _, closing := range []int{6, 25, 39, 99} {
			text := "label,length,text\n" + rowsOf(40, func(i int) string {
				note := map[int]string{5: `"see you later`, closing: `the screen is 15"`}[i]
				return fmt.Sprintf("%s,%d,%s note", []string{"ham", "spam"}[i%2], i*7%13, note)
			})
			text = strings.NewReplacer(",", delimiter, `" note`, `"`).Replace(text)
			d := read(t, text, Options{Ignore: []string{"text"}})
			wantNotes(t, d, "part of the text in row 7")
			if points(d) != 40 {
				t.Errorf("with %q and a quote in row %d, %d rows were read", delimiter, closing, points(d))
			}
		}
	}
	d := read(t, "y,a,text\n"+strings.Repeat("p,1,\"Dear Ann,\nwell, yes, no\n\nBob\"\nq,2,x\n", 3), Options{})
	wantNotes(t, d, "runs over several lines in rows 2, 7, 12, which joins 9 lines")
	if points(d) != 6 {
		t.Errorf("%d rows were read", points(d))
	}
}

func TestFreeTextAloneIsExplained(t *testing.T) {
	text := rowsOf(40, func(i int) string { return fmt.Sprintf("%s\tmessage number %d", []string{"ham", "spam"}[i%2], i) })
	for _, label := range []string{"1", ""} {
		_, err := parseAndBuild([]byte(text), Options{Label: label})
		wantError(t, err, "free text, in column 2", "word counts", "embeddings")
	}
	sheet, _ := Parse("t.tsv", []byte(text), Options{})
	if names, rows, err := Head(sheet, "", 3); err != nil || !slices.Equal(names, []string{"1", "2"}) || len(rows) != 3 || rows[0][0] != "ham" {
		t.Errorf("the head is %q and %q, with %v", names, rows, err)
	}
}

func TestARefusalHasEveryProblemAndOneFix(t *testing.T) {
	train := "a,b,c,price\n" + rowsOf(60, func(i int) string {
		return map[int]string{3: "about 4,1,1,5.5", 9: "1,1e99,1,5.5", 20: "1,2,3,4,5", 21: "1,2,3,4,5"}[i] + fmt.Sprintf("\n%d,%d,%d,%d.5", i%9, i%7, i%5, i)
	})
	_, err := buildPair(train, "a,b,price\n1,2,3\n", Options{})
	wantError(t, err, "5 problems", `"about 4" is not a number`, `"1e99" is beyond`, "5 cells", "(2 in all", "too many different values", `lacks the column "c"`)
	const want = "--skip-bad-rows --loss squared --ignore c"
	if r, ok := errors.AsType[*Refusal](err); !ok || r.Fix.String() != want || advice.Of(err)[0].String() != want {
		t.Fatalf("got %v", err)
	}
	d := readWithTest(t, train, "a,b,price\n1,2,3\n", Options{SkipBadRows: true, Regression: true, Ignore: []string{"c"}})
	wantNotes(t, d, "Left out 4 rows that cannot be read")

	_, err = buildPair(passengers, "Age,Fare,Port\n1,2,P\n", Options{})
	wantError(t, err, "lacks the label", "To read the table as it is, drop --test")
	// No option mends a single class, so none is promised.
	_, err = parseAndBuild([]byte("a,y\n1,p\nx,q\n3,p\n"), Options{Label: "y"})
	if r, ok := errors.AsType[*Refusal](err); !ok || len(r.Problems) != 2 || r.Fix != nil {
		t.Errorf("got %v", err)
	}
}

func TestARFF(t *testing.T) {
	const header = "% a comment\n@RELATION 'my data'\n\n@attribute 'body mass' REAL [0, 9]\n@attribute grade {3, 1,\n 2}\n" +
		"@attribute\tseen{0,1}\n@attribute town {'St. Mary\\'s, East', \"?\", b}\n@attribute Class {no,yes}\n@DATA\n"
	dense := header + "1.250,3,0,'St. Mary\\'s, East',no\n%\n?, 1, 1, \"?\", yes % why not\n0 2 1 b no\n2.5,?,0,b,yes\n"
	sparse := header + "{0 1.250}\n{0 ?, 1 1, 2 1, 3 '?', 4 yes}\n{1 2,2 1,3 b}\n{0 2.5, 1 ?, 3 b, 4 yes}\n"
	d := readWithTest(t, dense, sparse, Options{Decimal: "comma"})
	wantColumns(t, d, "body mass seen grade=1 grade=2 grade=3 grade=(empty) town=? town=St. Mary's, East town=b")
	want := []float64{1.25, 0, 0, 0, 1, 0, 0, 1, 0, 1.25, 1, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 0, 0, 0, 0, 1, 2.5, 0, 0, 0, 0, 1, 0, 0, 1}
	for _, p := range []dataset.Points{d.Train, d.Test} {
		if !slices.Equal(p.Values, want) || !slices.Equal(p.Labels, []float64{0, 1, 0, 1}) {
			t.Errorf("got %v", p)
		}
	}
	for text, words := range map[string]string{
		dense + "1,3,0,b\n1,3\n,,,,,,x\n":         "row 18: it has 7 cells",
		dense + "1,3,0,b,no,{5}\n":                "row 16: unsupported: it has a weight",
		sparse + "{9 1}\n":                        `row 15: "9" is not an index from 0 to 4`,
		sparse + "{0 1":                           "closing brace is missing",
		"@relation r\n@attribute a real\n":        "no @data line",
		"@relation r\n@attribute bag relational":  `line 2: unsupported: the attribute "bag" is relational`,
		"@relation r\n@attribute a float\n@data ": `unknown type "float"`,
	} {
		_, err := parseAndBuild([]byte(text), Options{})
		wantError(t, err, words)
	}
}
