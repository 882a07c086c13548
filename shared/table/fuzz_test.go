package table

import (
	"bytes"
	"math"
	"slices"
	"testing"
)

// FuzzTable reads any text as a training and a test table. What it accepts must
// be a sound data set, and must be writable again.
func FuzzTable(f *testing.F) {
	for _, seed := range []string{
		"a,b,label\n1,2,x\n3,4,y\n5,6,x\n7,8,y\n",
		"Title\r\n\r\na;kind;y\r\n1,5;\"r;\"\"d\";0\r\n2.000,5;b;1\r\n(3);b;0\r\n4%;B;1\r\nSource: a note\r\n",
		"\xff\xfe1\x00\t\x002\x00\n\x003\x00\t\x002\x00\n\x004\x00\t\x005\x00\n\x00",
		"sep=|\n|ok|class\n0|true|caf\xe9\n1|false|'=b\n2|true|caf\xe9\nTotal|1|2\n",
		"id,a,k,y\n1,,u,p\n2,NA,,'q'\n3,4,\"v,q.\n4,5,w\",\n5,6,u,p\n",
		"% a\n@relation r\n@attribute 'a b' real\n@attribute k {u,'v,w'}\n@attribute class {p,q}\n@data\n1,u,p\n{0 ?, 1 'v,w', 2 q}\n{}\n2 u q\n",
		"# 1 2\n1e3 -$2 a\n−4 5- b\n1'000 .5 a\n",
	} {
		f.Add([]byte(seed), []byte(nil), "", false)
		f.Add([]byte(seed), []byte(seed), "*=-1:", true)
	}
	f.Fuzz(func(t *testing.T, trainText, testText []byte, bounds string, regression bool) {
		o := Options{Regression: regression, SkipBadRows: len(trainText)%2 == 0}
		if bounds != "" {
			o.Bounds = []string{bounds}
		}
		train, err := Parse("train", trainText, o)
		if err != nil {
			return
		}
		test, _ := Parse("test", testText, o)
		d, err := Build(train, test, o)
		if err != nil {
			return
		}
		width := len(d.Columns)
		if d.Train.Len() == 0 || d.Test.Len() == 0 || len(d.Train.Values) != d.Train.Len()*width || len(d.Test.Values) != d.Test.Len()*width {
			t.Fatalf("the sizes disagree: %+v", d)
		}
		inputs := d.Inputs(d.Train)
		if slices.ContainsFunc(inputs.Values, func(v float64) bool { return math.IsNaN(v - v) }) {
			t.Fatalf("an input is not finite: %v", inputs.Values)
		}
		if test != nil {
			if rows, err := ReadLike(test, d.Table); err == nil && len(rows.Points.Values) != rows.Points.Len()*width {
				t.Fatalf("read like the training table, the sizes disagree: %+v", rows)
			}
		}
		if rounded, err := WriteCSV(new(bytes.Buffer), d, inputs); err != nil || rounded > 0 {
			t.Fatalf("writing the training points: %d rounded, %v", rounded, err)
		}
	})
}
