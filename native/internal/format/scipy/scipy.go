// Package scipy reads the arrays that scipy.sparse.save_npz writes, for the
// layouts csr, csc and coo.
package scipy

import (
	"cmp"
	"math"
	"slices"

	"poisonlab/native/internal/format"
	"poisonlab/shared/dataset"
)

// Matrix is a sparse matrix whose parts agree with one another.
type Matrix struct {
	Rows, Columns int
	entries       []entry
}

type entry struct {
	row, column int32
	value       float64
}

// Members are the names of the arrays that Read may need.
var Members = []string{"format", "shape", "data", "indptr", "indices", "row", "col"}

// Read checks a file's arrays. It allocates nothing on the word of the shape.
func Read(arrays []format.Array) (*Matrix, error) {
	layout, _ := format.Find(arrays, "format")
	data, _ := format.Find(arrays, "data")
	shape, err := wholeNumbers(arrays, "shape", math.MaxInt32)
	switch {
	case err != nil:
		return nil, err
	case len(shape) != 2:
		return nil, format.Unsupported("a sparse array of %d dimensions; save a matrix with a row for each point", len(shape))
	case len(layout.Text) != 1 || data.Type.Size() == 0:
		return nil, format.Corrupt("the sparse matrix lacks its format or its numbers; save it again with scipy.sparse.save_npz")
	}
	m, values := &Matrix{Rows: int(shape[0]), Columns: int(shape[1])}, data.Values()
	var rows, columns []int32
	switch layout.Text[0] {
	case "csr":
		rows, columns, err = compressed(arrays, m.Rows, m.Columns)
	case "csc":
		columns, rows, err = compressed(arrays, m.Columns, m.Rows)
	case "coo":
		rows, columns, err = coordinates(arrays, m.Rows, m.Columns)
	default:
		err = format.Unsupported("the sparse layout %.20q; save x.tocsr() instead", layout.Text[0])
	}
	if err != nil {
		return nil, err
	}
	if len(rows) != len(values) || len(columns) != len(values) {
		return nil, format.Corrupt("the sparse matrix has %d values, for %d row and %d column numbers", len(values), len(rows), len(columns))
	}
	m.entries = make([]entry, len(values))
	for k, value := range values {
		m.entries[k] = entry{rows[k], columns[k], value}
	}
	return m, nil
}

// wholeNumbers returns an array whose elements must lie in [0, limit).
func wholeNumbers(arrays []format.Array, name string, limit int) ([]int32, error) {
	a, found := format.Find(arrays, name)
	if !found || a.Type.Size() == 0 {
		return nil, format.Corrupt("the sparse matrix lacks its array %q; save it again with scipy.sparse.save_npz", name)
	}
	numbers := make([]int32, a.Len())
	for k, x := range a.Values() {
		if !(x >= 0 && x < float64(min(limit, math.MaxInt32))) || x != math.Trunc(x) {
			return nil, format.Corrupt("the sparse matrix has %v in %q, where only whole numbers from 0 to %d fit", x, name, limit-1)
		}
		numbers[k] = int32(x)
	}
	return numbers, nil
}

func coordinates(arrays []format.Array, rowCount, columnCount int) (rows, columns []int32, err error) {
	rows, err = wholeNumbers(arrays, "row", rowCount)
	if err != nil {
		return nil, nil, err
	}
	columns, err = wholeNumbers(arrays, "col", columnCount)
	return rows, columns, err
}

// compressed returns each value's place on the compressed axis, and on the other.
func compressed(arrays []format.Array, majorCount, minorCount int) (major, minor []int32, err error) {
	minor, err = wholeNumbers(arrays, "indices", minorCount)
	if err != nil {
		return nil, nil, err
	}
	starts, err := wholeNumbers(arrays, "indptr", len(minor)+1)
	if err != nil {
		return nil, nil, err
	}
	if len(starts) != majorCount+1 || starts[0] != 0 || !slices.IsSorted(starts) {
		return nil, nil, format.Corrupt("the sparse matrix's indptr must be %d numbers that rise from 0", majorCount+1)
	}
	major = make([]int32, 0, len(minor))
	for i := range majorCount {
		for range starts[i+1] - starts[i] {
			major = append(major, int32(i))
		}
	}
	return major, minor, nil
}

// Written returns the number of values in the file.
func (m *Matrix) Written() int { return len(m.entries) }

// Sparse returns the rows. Values that share a place are added, as SciPy does.
func (m *Matrix) Sparse() *dataset.Sparse {
	slices.SortStableFunc(m.entries, func(a, b entry) int {
		return cmp.Or(cmp.Compare(a.row, b.row), cmp.Compare(a.column, b.column))
	})
	s := &dataset.Sparse{
		Starts:  make([]int, m.Rows+1),
		Columns: make([]int32, 0, len(m.entries)),
		Values:  make([]float64, 0, len(m.entries)),
	}
	for k, e := range m.entries {
		if k > 0 && m.entries[k-1].row == e.row && m.entries[k-1].column == e.column {
			s.Values[len(s.Values)-1] += e.value
			continue
		}
		s.Columns = append(s.Columns, e.column)
		s.Values = append(s.Values, e.value)
		s.Starts[e.row+1]++
	}
	for i := range m.Rows {
		s.Starts[i+1] += s.Starts[i]
	}
	return s
}
