// Package libsvm reads the sparse text format of LIBSVM and SVMlight. Each line
// is a label and then pairs, such as "+1 3:0.5 10:2".
package libsvm

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"poisonlab/native/internal/format"
	"poisonlab/shared/dataset"
)

// File holds the rows as they were written.
type File struct {
	Labels []string
	Lines  []int // of each row
	// Lowest and Highest are the range of the indices, and Pairs their number.
	Lowest, Highest, Pairs int

	ends    []int   // where each row's pairs end
	indices []int32 // rising within a row
	values  []float64
}

var soundLine = regexp.MustCompile(`(?m)^[ \t]*[^\s:;#]+([ \t]+qid:\d+)?([ \t]+\d+:[-+.\deE]+)+[ \t]*(#.*)?$`)

// Is reports whether one of the first lines has this format and none looks like a table's header.
func Is(text string) bool {
	const headBytes = 1 << 15
	head := text
	if len(text) > headBytes { // a cut must not fall inside a pair
		head = text[:max(strings.LastIndexAny(text[:headBytes], " \t\n"), 0)]
	}
	at := soundLine.FindStringIndex(head)
	if at == nil {
		return false
	}
	for line := range strings.Lines(head[:at[0]]) {
		line, _, _ = strings.Cut(line, "#")
		if !strings.Contains(line, ":") && (len(strings.Fields(line)) > 1 || strings.ContainsAny(line, ",;")) {
			return false
		}
	}
	return true
}

// Read parses text whose lines end with \n.
func Read(text string) (*File, error) {
	const shortestPair = len("1:1 ")
	rows := min(strings.Count(text, "\n")+1, len(text)/shortestPair)
	pairs := min(strings.Count(text, ":"), len(text)/shortestPair)
	f := &File{
		Lowest: math.MaxInt, Labels: make([]string, 0, rows), Lines: make([]int, 0, rows), ends: make([]int, 0, rows),
		indices: make([]int32, 0, pairs), values: make([]float64, 0, pairs),
	}
	number := 0
	var fields []string
	for line := range strings.Lines(text) {
		number++
		line, _, _ = strings.Cut(line, "#")
		fields = slices.AppendSeq(fields[:0], strings.FieldsSeq(line))
		if len(fields) > 0 {
			if err := f.addRow(fields[0], fields[1:]); err != nil {
				return nil, fmt.Errorf("line %d: %w", number, err)
			}
			f.Lines = append(f.Lines, number)
		}
	}
	f.Pairs = len(f.values)
	return f, nil
}

func (f *File) addRow(label string, pairs []string) error {
	switch {
	case strings.Contains(label, ":"):
		return format.Corrupt("it begins with the pair %.40q; put its label first", label)
	case strings.Contains(label, ","):
		return format.Unsupported("%.40q is several labels; keep one for each line", label)
	}
	start := len(f.indices)
	for _, pair := range pairs {
		key, text, _ := strings.Cut(pair, ":")
		if key == "qid" {
			continue
		}
		index, indexErr := strconv.ParseUint(key, 10, 31)
		value, valueErr := strconv.ParseFloat(text, 64)
		if indexErr != nil || valueErr != nil || math.IsNaN(value-value) {
			return format.Corrupt("%.40q is not an index, a colon and a finite number, such as 3:0.5", pair)
		}
		f.indices, f.values = append(f.indices, int32(index)), append(f.values, value)
		f.Lowest, f.Highest = min(f.Lowest, int(index)), max(f.Highest, int(index))
	}
	row := f.indices[start:]
	if !slices.IsSorted(row) {
		sortPairs(row, f.values[start:])
	}
	for i := 1; i < len(row); i++ {
		if row[i] == row[i-1] {
			return format.Corrupt("the index %d comes twice", row[i])
		}
	}
	f.Labels, f.ends = append(f.Labels, label), append(f.ends, len(f.indices))
	return nil
}

func sortPairs(indices []int32, values []float64) {
	byIndex := make(map[int32]float64, len(indices))
	for k, index := range indices {
		byIndex[index] = values[k]
	}
	slices.Sort(indices)
	for k, index := range indices {
		values[k] = byIndex[index]
	}
}

// Points returns the rows, without labels. The indices from first to first+width−1
// must include all of the file's.
func (f *File) Points(first, width int) dataset.Points {
	rows := &dataset.Sparse{Starts: append([]int{0}, f.ends...), Columns: make([]int32, len(f.indices)), Values: f.values}
	for k, index := range f.indices {
		rows.Columns[k] = index - int32(first)
	}
	return dataset.Points{Width: width, Sparse: rows}
}

// Dense returns the features of Points with their zeros.
func (f *File) Dense(first, width int) []float64 { return f.Points(first, width).Dense().Values }
