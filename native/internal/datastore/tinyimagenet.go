package datastore

import (
	"context"
	"errors"
	"fmt"
	"image"
	"path"
	"regexp"
	"slices"
	"strings"

	"poisonlab/native/internal/format"
	"poisonlab/shared/dataset"
	"poisonlab/shared/table"
)

var tinyImageNet = collection{
	name: "tiny-imagenet", alias: regexp.MustCompile(`^tiny[-_]?imagenet`), marks: isClassList, depth: 3,
	read: readTinyImageNet,
	mean: []float64{0.4802, 0.4481, 0.3975}, std: []float64{0.2302, 0.2265, 0.2262},
	mirrors:   []string{"http://cs231n.stanford.edu/"},
	downloads: []download{{"tiny-imagenet-200.zip", "90528d7ca1a48142e341f4ef8d21d0de"}},
}

const tinySide = 64

func isClassList(name string) bool { return name == "wnids.txt" }

// readTinyImageNet tests on val, since the official test pictures have no labels.
func readTinyImageNet(ctx context.Context, in *input) (*dataset.Dataset, error) {
	list, err := in.findMark(isClassList, "wnids.txt")
	if err != nil {
		return nil, err
	}
	root := strings.TrimSuffix(list, "wnids.txt")
	text, err := in.text(list)
	if err != nil {
		return nil, err
	}
	d := &dataset.Dataset{Shape: []int{3, tinySide, tinySide}, Classes: slices.Compact(slices.Sorted(strings.FieldsSeq(text)))}
	annotated, err := readAnnotations(in, root+"val/val_annotations.txt")
	if err != nil {
		return nil, err
	}
	// People also move the validation pictures into a folder for each class.
	validation := picturesIn(in, root+"val/")
	for i, p := range validation {
		if class, ok := annotated[path.Base(p.name)]; ok {
			validation[i].class = class
		}
	}
	for i, pictures := range [][]labelled{interleave(picturesIn(in, root+"train/")), validation} {
		part := []*dataset.Points{&d.Train, &d.Test}[i]
		if len(pictures) == 0 {
			return nil, errors.New("it needs pictures in both train and val")
		}
		for _, p := range pictures {
			class, known := slices.BinarySearch(d.Classes, p.class)
			if !known {
				return nil, format.Corrupt("%q has no class: it is in no folder that wnids.txt lists, and val_annotations.txt gives none of those for it", p.name)
			}
			part.Labels = append(part.Labels, float64(class))
		}
		part.Width = 3 * tinySide * tinySide
		part.Pixels, err = decodePictures(ctx, in, pictures, image.Pt(tinySide, tinySide))
		if err != nil {
			return nil, err
		}
	}
	d.Source.Notes = []string{"The test set is val, since the pictures in test have no labels."}
	if d.Train.Len() != 100_000 || d.Test.Len() != 10_000 {
		d.Source.Notes = append(d.Source.Notes, unofficial("tiny-imagenet", d))
	}
	return d, nil
}

// readAnnotations returns the class of each file name.
func readAnnotations(in *input, name string) (map[string]string, error) {
	classes := map[string]string{}
	if !in.tree.Has(name) {
		return classes, nil
	}
	text, err := in.text(name)
	for line := range strings.Lines(text) {
		if fields := strings.Fields(line); len(fields) >= 2 {
			if known, ok := classes[fields[0]]; ok && known != fields[1] {
				return nil, within(name, fmt.Errorf("it gives %q two classes", fields[0]))
			}
			classes[fields[0]] = fields[1]
		}
	}
	return classes, err
}

func (in *input) text(name string) (string, error) {
	data, err := in.member(name)
	if err != nil {
		return "", err
	}
	text, _, err := table.Text(data, table.Options{})
	return text, within(name, err)
}
