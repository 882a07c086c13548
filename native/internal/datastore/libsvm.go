package datastore

import (
	"context"
	"fmt"
	"math"
	"strconv"

	"poisonlab/native/internal/format/libsvm"
	"poisonlab/shared/dataset"
	"poisonlab/shared/table"
)

// loadLIBSVM gives both files the width of the wider, since neither says what it is.
func loadLIBSVM(_ context.Context, train, test *input, o reading) (*dataset.Dataset, error) {
	var files []*libsvm.File
	var labels [2]table.Labels
	first, last, rows, written := 1, 0, 0, 0
	for i, in := range given(train, test) {
		text, _, err := table.Text(in.data, o.Options)
		if err != nil {
			return nil, in.blame(err)
		}
		f, err := libsvm.Read(text)
		if err != nil {
			return nil, in.blame(err)
		}
		files, labels[i] = append(files, f), parseLabels(in.path, f)
		first, last, rows, written = min(first, f.Lowest), max(last, f.Highest), rows+len(f.Labels), written+f.Pairs
	}
	width := last - first + 1
	if err := table.CheckSparseSize(rows, width, written); err != nil {
		return nil, train.blame(err)
	}
	d := &dataset.Dataset{Shape: []int{width}}
	for i, f := range files {
		*[]*dataset.Points{&d.Train, &d.Test}[i] = f.Points(first, width)
	}
	table.FillIfDense(d)
	for j := range width {
		d.Columns = append(d.Columns, strconv.Itoa(first+j))
	}
	notef(d, "Read as LIBSVM, with the features %d to %d.", first, last)
	return d, table.Complete(d, labels[0], labels[1], o.Options)
}

func parseLabels(file string, f *libsvm.File) table.Labels {
	labels := table.Labels{File: file, Place: func(i int) string { return fmt.Sprintf("line %d", f.Lines[i]) }}
	words := 0
	for _, text := range f.Labels {
		value, err := strconv.ParseFloat(text, 64)
		if err != nil {
			value, words = math.NaN(), words+1
		}
		labels.Numbers = append(labels.Numbers, value)
	}
	// A word among many numbers stays NaN, which is reported with its line.
	if 2*words > len(f.Labels) {
		labels.Numbers, labels.Text = nil, f.Labels
	}
	return labels
}
