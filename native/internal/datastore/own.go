package datastore

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/encoding/htmlindex"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/idx"
	"poisonlab/native/internal/format/libsvm"
	"poisonlab/native/internal/format/npy"
	"poisonlab/native/internal/format/parquet"
	"poisonlab/native/internal/format/safetensors"
	"poisonlab/native/internal/format/torch"
	"poisonlab/native/internal/format/xlsx"
	"poisonlab/native/internal/memory"
	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/table"
)

// kind is a family of formats that can be each other's test file.
type kind struct {
	name    string
	options []string // the Spec's keys that apply, besides bounds
	load    func(ctx context.Context, train, test *input, o reading) (*dataset.Dataset, error)
}

// reading is the part of a Spec that says how to read.
type reading struct {
	table.Options
	sheet       string
	weightFiles []string // which may count columns that would be left out
}

var (
	tables   = &kind{"a table", []string{"test", "label", "ignore", "include", "categorical", "missing", "skip_bad_rows", "decimal", "encoding", "sheet"}, loadTable}
	sparse   = &kind{"a LIBSVM file", []string{"test", "encoding"}, loadLIBSVM}
	matrix   = &kind{"a SciPy sparse matrix", []string{"test", "label"}, loadSciPy}
	arrays   = &kind{"a set of arrays", []string{"test", "label"}, loadArrays}
	pictures = &kind{"a set of pictures", []string{"test"}, loadPictures}
)

// loadOwn reads the paths that a Spec gives. It goes by content, not by the ending of a name.
func loadOwn(ctx context.Context, spec experiment.Spec) (*dataset.Dataset, error) {
	train, err := open(spec.Data)
	if errors.Is(err, fs.ErrNotExist) && !strings.ContainsAny(spec.Data, `./\`) {
		return nil, fmt.Errorf("%q is neither a file nor a named data set (%s)", spec.Data, strings.Join(experiment.Choices("data"), ", "))
	}
	if err != nil {
		return nil, err
	}
	var test *input
	if spec.Test != "" {
		test, err = open(spec.Test)
		if err != nil {
			return nil, err
		}
	}
	return readOwn(ctx, train, test, spec)
}

func readingOf(spec experiment.Spec) reading {
	return reading{sheet: spec.Sheet, weightFiles: WeightFiles(spec), Options: table.Options{
		Label: spec.Label, Ignore: spec.Ignore, Include: spec.Include, Categorical: spec.Categorical,
		Missing: spec.Missing, SkipBadRows: spec.SkipBadRows, Bounds: spec.Bounds,
		Decimal: spec.Decimal, Encoding: spec.Encoding, MoreEncodings: htmlindex.Get,
		Regression: spec.Loss == "squared", Seed: spec.Seed, MemoryBytes: memory.Available(),
	}}
}

// WeightFiles returns the Spec's files of weights. They bear on how a table is
// read, since weights that count an id column keep it.
func WeightFiles(spec experiment.Spec) (files []string) {
	if spec.Clean != "" {
		files = append(files, spec.Clean)
	}
	if spec.TargetIsFile() {
		files = append(files, spec.Target)
	}
	return files
}

func readOwn(ctx context.Context, train, test *input, spec experiment.Spec) (*dataset.Dataset, error) {
	o := readingOf(spec)
	k, err := kindOf(train, o)
	if err != nil {
		return nil, train.blame(err)
	}
	if err := refuseOptions(spec, k.name, k.options...); err != nil {
		return nil, err
	}
	if test != nil {
		other, err := kindOf(test, o)
		if err == nil && other != k {
			err = fmt.Errorf("this is %s, but the training data is %s; save both in the same way", other.name, k.name)
		}
		if err != nil {
			return nil, test.blame(err)
		}
	}
	d, err := k.load(ctx, train, test, o)
	if err != nil {
		return nil, err
	}
	d.Name = filepath.Base(train.path)
	d.Source.Files = train.files
	if test != nil {
		d.Source.Files = append(d.Source.Files, test.files...)
	}
	return d, nil
}

// kindOf also opens a folder or an archive that has just one file.
func kindOf(in *input, o reading) (*kind, error) {
	if in.tree != nil && !xlsx.Is(in.tree) {
		for _, c := range []*collection{&cifar10, &tinyImageNet} {
			if c.isIn(in) {
				return published(c), nil
			}
		}
		switch names := in.tree.Names(); {
		case torch.IsArchive(in.tree):
			return nil, format.Unsupported("this is a PyTorch file; save data with np.savez(path, x=x.numpy(), y=y.numpy())")
		case in.tree.Has("content.xml"), in.tree.Has("xl/workbook.bin"):
			return nil, format.Unsupported("this kind of workbook; save it as xlsx or CSV")
		case isSciPy(in):
			return matrix, nil
		case slices.ContainsFunc(names, isArrayFile):
			return arrays, nil
		case slices.ContainsFunc(names, isPicture):
			return pictures, nil
		case len(names) == 0:
			return nil, errors.New("there are no files in it")
		case len(names) > 1:
			return nil, advice.Errorf("it has %d files, such as %q, and no pictures or arrays; name one file with %v, and any other with %v",
				len(names), names[0], advice.Key("data"), advice.Key("test"))
		default:
			if err := in.enter(names[0]); err != nil {
				return nil, err
			}
		}
	}
	switch {
	case in.tree != nil, parquet.Is(in.data):
		return tables, nil
	case npy.Is(in.data), idx.Is(in.data):
		return arrays, nil
	case safetensors.Is(in.data):
		return nil, format.Unsupported("this is a file of weights; give it to %v or %v", advice.Key("target"), advice.Key("clean"))
	}
	// The first lines are enough to tell. An odd cut would break UTF-16, and the table reader reports any real error.
	const headBytes = 1 << 17
	head := in.data[:min(len(in.data), headBytes)]
	if text, _, err := table.Text(head, o.Options); err == nil && libsvm.Is(text) {
		return sparse, nil
	}
	return tables, nil
}

// published reads a path that has the layout of a named set.
func published(c *collection) *kind {
	return &kind{name: c.name, load: func(ctx context.Context, in, _ *input, o reading) (*dataset.Dataset, error) {
		d, err := c.read(ctx, in)
		if err != nil {
			return nil, in.blame(err)
		}
		d = namedSet{from: c}.finish(d)
		return d, table.SetBounds(d, o.Bounds)
	}}
}

// refuseOptions fails if the Spec sets a key that would have no effect.
func refuseOptions(spec experiment.Spec, what string, allowed ...string) error {
	for _, option := range []struct {
		key string
		set bool
	}{
		{"test", spec.Test != ""},
		{"label", spec.Label != ""},
		{"ignore", len(spec.Ignore) > 0},
		{"include", len(spec.Include) > 0},
		{"missing", spec.Missing != "" && spec.Missing != table.Fill},
		{"skip_bad_rows", spec.SkipBadRows},
		{"categorical", len(spec.Categorical) > 0},
		{"decimal", spec.Decimal != ""},
		{"encoding", spec.Encoding != ""},
		{"sheet", spec.Sheet != ""},
	} {
		if option.set && !slices.Contains(allowed, option.key) {
			return advice.Errorf("%v does not apply to %s; drop it", advice.Drop(option.key), what)
		}
	}
	return nil
}

func notef(d *dataset.Dataset, format string, args ...any) {
	table.Notef(&d.Source, format, args...)
}
