package datastore

import (
	"context"
	"regexp"
	"slices"

	"poisonlab/shared/dataset"
)

// namedSet is a published set, or a part of one.
type namedSet struct {
	name, about string
	from        *collection
	keep        []string // the classes of the part; nil for all
}

// collection is a published set: how to recognise it, read it and get it.
type collection struct {
	name string
	// alias matches the names that people give to its folder or archive, in lower case.
	alias *regexp.Regexp
	// marks reports whether a file's name, without its folder, is one of the set's own.
	marks     func(name string) bool
	depth     int // how many folders lie between the marks and the deepest file
	read      func(context.Context, *input) (*dataset.Dataset, error)
	mean, std []float64

	systemDir string // where a distribution's package puts it
	module    string // a Go module whose data folder holds it
	mirrors   []string
	downloads []download
}

// download is one file on the mirrors. Its sum is SHA-256, or MD5 where only that is published.
type download struct{ name, sum string }

var namedSets = []namedSet{
	{name: "mnist", about: "70,000 handwritten digits, 28×28", from: &mnist},
	{name: "mnist-17", about: "the 1s and 7s of MNIST", from: &mnist, keep: []string{"1", "7"}},
	{name: "fashion-mnist", about: "70,000 pictures of clothes, 28×28", from: &fashionMNIST},
	{name: "cifar10", about: "60,000 colour photos in 10 classes, 32×32", from: &cifar10},
	{name: "tiny-imagenet", about: "110,000 colour photos in 200 classes, 64×64", from: &tinyImageNet},
}

func findNamed(name string) (namedSet, bool) {
	i := slices.IndexFunc(namedSets, func(set namedSet) bool { return set.name == name })
	if i < 0 {
		return namedSet{}, false
	}
	return namedSets[i], true
}

// finish turns a whole collection into this set.
func (set namedSet) finish(d *dataset.Dataset) *dataset.Dataset {
	d.Name = set.name
	d.Mean, d.Std = slices.Clone(set.from.mean), slices.Clone(set.from.std)
	if set.keep == nil {
		return d
	}
	for _, part := range []*dataset.Points{&d.Train, &d.Test} {
		var rows []int
		var labels []float64
		for i, label := range part.Labels {
			if class := slices.Index(set.keep, d.Classes[int(label)]); class >= 0 {
				rows = append(rows, i)
				labels = append(labels, float64(class))
			}
		}
		*part = part.Select(rows)
		part.Labels = labels
	}
	d.Classes = slices.Clone(set.keep)
	return d
}

// isIn reports whether a folder or an archive has the set's files.
func (c *collection) isIn(in *input) bool {
	if in.tree == nil {
		return false
	}
	_, err := in.findMark(c.marks, "")
	return err == nil
}
