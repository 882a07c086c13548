package datastore

import (
	"context"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/pickle"
	"poisonlab/shared/dataset"
)

var cifar10 = collection{
	name: "cifar10", alias: regexp.MustCompile(`^cifar([-_]?10([^0]|$)|$)`),
	marks: isFirstBatch,
	read:  readCIFAR,
	mean:  []float64{0.4914, 0.4822, 0.4465}, std: []float64{0.2023, 0.1994, 0.2010},
	mirrors:   []string{"https://www.cs.toronto.edu/~kriz/"},
	downloads: []download{{"cifar-10-binary.tar.gz", "c4a38c50a1bc5f3a1c5537f2155ab9d68f9f25eb1ed8d9ddda3db29a59bca1dd"}},
}

const cifarWidth = 3 * 32 * 32

func isFirstBatch(name string) bool { return strings.TrimSuffix(name, ".bin") == "data_batch_1" }

// readCIFAR reads the binary version or the Python one.
func readCIFAR(_ context.Context, in *input) (*dataset.Dataset, error) {
	first, err := in.findMark(isFirstBatch, "data_batch_1.bin")
	if err != nil {
		return nil, err
	}
	d := &dataset.Dataset{
		Shape:   []int{3, 32, 32},
		Classes: []string{"airplane", "automobile", "bird", "cat", "deer", "dog", "frog", "horse", "ship", "truck"},
		Train:   dataset.Points{Width: cifarWidth}, Test: dataset.Points{Width: cifarWidth},
	}
	decode := pickledBatch
	if path.Ext(first) == ".bin" {
		decode = binaryBatch
	}
	for _, batch := range []string{"data_batch_1", "data_batch_2", "data_batch_3", "data_batch_4", "data_batch_5", "test_batch"} {
		name, part := path.Join(path.Dir(first), batch+path.Ext(first)), &d.Train
		if batch == "test_batch" {
			part = &d.Test
		}
		data, err := in.member(name)
		if err != nil {
			return nil, err
		}
		if err := decode(part, data); err != nil {
			return nil, within(name, err)
		}
		if i := slices.IndexFunc(part.Labels, func(label float64) bool { return label < 0 || label > 9 }); i >= 0 {
			return nil, within(name, format.Corrupt("it has the label %v, but the classes are 0 to 9", part.Labels[i]))
		}
	}
	if d.Train.Len() != 50_000 || d.Test.Len() != 10_000 {
		d.Source.Notes = []string{unofficial("cifar10", d)}
	}
	return d, nil
}

// binaryBatch appends records of a label byte and three planes.
func binaryBatch(p *dataset.Points, data []byte) error {
	if len(data)%(1+cifarWidth) != 0 {
		return format.Corrupt("%d bytes are not a whole number of %d-byte records; the file may have been cut short", len(data), 1+cifarWidth)
	}
	p.Pixels = slices.Grow(p.Pixels, len(data))
	for record := range slices.Chunk(data, 1+cifarWidth) {
		p.Labels = append(p.Labels, float64(record[0]))
		p.Pixels = append(p.Pixels, record[1:]...)
	}
	return nil
}

// pickledBatch appends a dict with an array "data" and a list "labels".
func pickledBatch(p *dataset.Points, data []byte) error {
	batch, _, err := pickle.Load(data)
	if err != nil {
		return err
	}
	images, _, err := pickle.Array(pickle.Get(batch, "data"))
	if err != nil {
		return err
	}
	labels, err := pickledLabels(pickle.Get(batch, "labels"))
	if err != nil {
		return err
	}
	if images.Type != format.Uint8 || len(labels) == 0 || !slices.Equal(images.Shape, []int{len(labels), cifarWidth}) {
		return fmt.Errorf(`a batch needs "labels" and, in "data", %d bytes for each; this has %d labels and data of shape %v`, cifarWidth, len(labels), images.Shape)
	}
	p.Labels = append(p.Labels, labels...)
	p.Pixels = append(p.Pixels, images.Data...)
	return nil
}

func pickledLabels(value any) ([]float64, error) {
	if a, found, err := pickle.Array(value); found {
		if err == nil && !a.Type.IsInteger() {
			err = format.Corrupt("the labels are not whole numbers")
		}
		return a.Values(), err
	}
	ints, _ := pickle.Ints(value)
	labels := make([]float64, len(ints))
	for i, label := range ints {
		labels[i] = float64(label)
	}
	return labels, nil
}
