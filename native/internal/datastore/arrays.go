package datastore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/archive"
	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
	"poisonlab/shared/table"
)

// loadArrays reads npz, npy and IDX files.
func loadArrays(_ context.Context, train, test *input, o reading) (*dataset.Dataset, error) {
	d := &dataset.Dataset{}
	sets, sources := [2]*examples{}, [2]*input{train, cmp.Or(test, train)}
	for i, in := range given(train, test) {
		label := o.Label
		if i == 1 && isArrayFile(label) {
			label = "" // the test file has labels of its own
		}
		found, err := readArrays(in, label)
		if err != nil {
			return nil, in.blame(err)
		}
		parts, err := sortArrays(found, label)
		if err != nil {
			return nil, in.blame(err)
		}
		sets[1] = cmp.Or(parts["test"], parts["val"])
		if i == 1 {
			sets[1] = cmp.Or(sets[1], parts["train"])
			continue
		}
		sets[0] = parts["train"]
		if sets[0] == nil {
			sets = [2]*examples{sets[1]}
		}
		if names, ok := format.Find(found, "feature_names"); ok {
			d.Columns = names.Text
		}
	}
	var labels [2]table.Labels
	for i, e := range sets {
		if e == nil {
			break
		}
		var err error
		labels[i], err = e.into(d, []*dataset.Points{&d.Train, &d.Test}[i], sources[i], o.Label)
		if err != nil {
			return nil, sources[i].blame(err)
		}
	}
	if d.IsImage() || len(d.Columns) != d.Train.Width {
		d.Columns = nil
	}
	if d.IsImage() {
		settlePixels(d)
	}
	return d, table.Complete(d, labels[0], labels[1], o.Options)
}

// into fills p, and the shape of d, and returns the labels.
func (e *examples) into(d *dataset.Dataset, p *dataset.Points, in *input, label string) (table.Labels, error) {
	labels, part := table.Labels{File: in.path, Verbatim: e.y.Type == format.Text}, "Training"
	if p == &d.Test {
		part = "Test"
	}
	switch {
	case e.x.Type == 0:
		return labels, fmt.Errorf("the labels %q have no array of features beside them", cmp.Or(e.y.Name, e.weight.Name))
	case e.x.Type == format.Text || len(e.x.Shape) == 0 || len(e.x.Shape) > 4 || e.x.Len() == 0:
		return labels, fmt.Errorf("the array %q, of shape %v, is not rows of numbers or a stack of images", e.x.Name, e.x.Shape)
	case e.y.Type == 0:
		column, err := e.cutLabels(label)
		if err != nil {
			return labels, err
		}
		notef(d, "%s labels are column %d of the array; choose another with %v.", part, column, advice.Key("label"))
	case in.labelFile != "":
		notef(d, "%s labels are from %s.", part, in.labelFile)
	case label != "" && label != e.y.Name && p == &d.Train:
		return labels, advice.Errorf("%v %q: there is no such array; the labels seem to be %q", advice.Key("label"), label, e.y.Name)
	default:
		notef(d, "%s features are the array %q, and labels the array %q.", part, e.x.Name, e.y.Name)
	}
	rows := e.x.Shape[0]
	x, err := channelsFirst(d, e.x)
	if err != nil {
		return labels, err
	}
	if d.Shape != nil && !slices.Equal(d.Shape, x.Shape[1:]) {
		return labels, fmt.Errorf("a test point has the shape %v, and a training point %v", x.Shape[1:], d.Shape)
	}
	d.Shape, p.Width = x.Shape[1:], x.Len()/rows
	if d.IsImage() && x.Type == format.Uint8 {
		p.Pixels = x.Data
	} else if err := cmp.Or(table.CheckSize(rows, p.Width, x.Len()), archive.CheckMemory(format.Float64.Size()*x.Len())); err != nil {
		return labels, err
	} else {
		p.Values = x.Values()
	}
	if e.weight.Type != 0 {
		p.Weights = e.weight.Values()
		if len(p.Weights) != rows || slices.ContainsFunc(p.Weights, func(w float64) bool { return !(w > 0 && w < math.MaxFloat32) }) {
			return labels, fmt.Errorf("the array %q must hold one positive weight for each of the %d points", e.weight.Name, rows)
		}
		notef(d, "%s points are weighted by the array %q.", part, e.weight.Name)
	}
	labels.Text = e.y.Text
	labels.Numbers, err = labelValues(e.y, rows)
	return labels, err
}

// cutLabels takes the labels out of a matrix: from the given column, or else the last.
func (e *examples) cutLabels(label string) (column int, err error) {
	if len(e.x.Shape) != 2 || e.x.Shape[1] < 2 {
		return 0, errors.New("there are no labels for it; put them beside it, as y.npy for x.npy or *-labels-idx1-ubyte for *-images-idx3-ubyte")
	}
	rows, width, size := e.x.Shape[0], e.x.Shape[1], e.x.Type.Size()
	column, err = strconv.Atoi(cmp.Or(label, strconv.Itoa(width)))
	if err != nil || column < 1 || column > width {
		return 0, advice.Errorf("%v %q: give a column from 1 to %d, or a file of labels in the same folder", advice.Key("label"), label, width)
	}
	x, y := make([]byte, 0, len(e.x.Data)), make([]byte, 0, rows*size)
	for row := range slices.Chunk(e.x.Data, width*size) {
		start, end := (column-1)*size, column*size
		x = append(append(x, row[:start]...), row[end:]...)
		y = append(y, row[start:end]...)
	}
	e.x.Shape, e.x.Data = []int{rows, width - 1}, x
	e.y = format.Array{Name: e.x.Name, Type: e.x.Type, Shape: []int{rows}, Data: y}
	return column, nil
}

// labelValues accepts one label for each row, or one-hot rows.
func labelValues(y format.Array, rows int) ([]float64, error) {
	values := y.Values()
	if y.Len() == rows && (len(y.Shape) < 2 || slices.Contains(y.Shape, rows)) {
		return values, nil
	}
	if len(y.Shape) != 2 || y.Shape[0] != rows || len(values) == 0 {
		return nil, fmt.Errorf("there are %d points, but the labels %q have the shape %v", rows, y.Name, y.Shape)
	}
	var classes []float64
	for row := range slices.Chunk(values, y.Shape[1]) {
		class := slices.Index(row, 1)
		if class < 0 || slices.ContainsFunc(slices.Delete(row, class, class+1), func(v float64) bool { return v != 0 }) {
			return nil, fmt.Errorf("row %d of the labels %q is not one-hot; give each point one label", len(classes)+1, y.Name)
		}
		classes = append(classes, float64(class))
	}
	return classes, nil
}
