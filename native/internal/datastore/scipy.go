package datastore

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/scipy"
	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
	"poisonlab/shared/table"
)

// isSciPy reports whether in is a file of scipy.sparse.save_npz.
func isSciPy(in *input) bool {
	return in.tree != nil && in.tree.Has("format.npy") && in.tree.Has("shape.npy") && in.tree.Has("data.npy")
}

// loadSciPy reads sparse matrices, each with a file of labels beside it.
func loadSciPy(_ context.Context, train, test *input, o reading) (*dataset.Dataset, error) {
	d := &dataset.Dataset{}
	var labels [2]table.Labels
	for i, in := range given(train, test) {
		points, part, labelFile := &d.Train, "Training", o.Label
		if i == 1 {
			points, part, labelFile = &d.Test, "Test", ""
		}
		matrix, err := readSciPy(in)
		if err != nil {
			return nil, in.blame(err)
		}
		if i == 1 && matrix.Columns != d.Train.Width {
			return nil, in.blame(fmt.Errorf("it has %d features, and the training data %d; transform both with one vectorizer", matrix.Columns, d.Train.Width))
		}
		// The labels come first, since they are what vouches for the number of rows.
		labels[i], err = labelsOfMatrix(in, labelFile, matrix.Rows)
		if err != nil {
			return nil, in.blame(err)
		}
		*points = dataset.Points{Width: matrix.Columns, Sparse: matrix.Sparse()}
		notef(d, "%s features are a SciPy sparse matrix, and labels are from %s.", part, in.labelFile)
	}
	d.Shape = []int{d.Train.Width}
	table.FillIfDense(d)
	return d, table.Complete(d, labels[0], labels[1], o.Options)
}

func readSciPy(in *input) (*scipy.Matrix, error) {
	var arrays []format.Array
	for _, name := range scipy.Members {
		file := name + ".npy"
		if !in.tree.Has(file) {
			continue
		}
		data, err := in.member(file)
		if err != nil {
			return nil, err
		}
		a, err := decodeArray(file, data)
		if err != nil {
			return nil, within(file, err)
		}
		arrays = append(arrays, a)
	}
	matrix, err := scipy.Read(arrays)
	if err != nil {
		return nil, err
	}
	if matrix.Rows == 0 || matrix.Columns == 0 {
		return nil, errors.New("it holds no data")
	}
	return matrix, table.CheckSparseSize(matrix.Rows, matrix.Columns, matrix.Written())
}

// labelsOfMatrix reads the named file, or else the y.npy that lies beside x.npz.
func labelsOfMatrix(in *input, name string, rows int) (table.Labels, error) {
	file := labelsBeside(strings.TrimSuffix(in.path, filepath.Ext(in.path))+".npy", name)
	if file == "" {
		return table.Labels{}, advice.Errorf("a SciPy sparse matrix has no labels; save them in its folder, as y_train.npy for x_train.npz, "+
			"or name the training labels' .npy file with %v", advice.Key("label"))
	}
	other, err := openToDepth(file, 0)
	if err != nil {
		return table.Labels{}, err
	}
	y, err := decodeArray(file, other.data)
	if err != nil {
		return table.Labels{}, other.blame(err)
	}
	in.files, in.labelFile = append(in.files, other.files...), filepath.Base(file)
	labels := table.Labels{File: file, Verbatim: y.Type == format.Text, Text: y.Text}
	labels.Numbers, err = labelValues(y, rows)
	return labels, err
}
