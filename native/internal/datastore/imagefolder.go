package datastore

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image"
	"slices"
	"strings"

	"poisonlab/native/internal/format/picture"
	"poisonlab/shared/dataset"
	"poisonlab/shared/table"
)

// Pictures keep their size up to maxSide. Larger or mixed ones get commonSide.
const (
	maxSide    = 256
	commonSide = 64
)

// loadPictures reads CLASS/picture files, or those in train and in test or val.
func loadPictures(ctx context.Context, train, test *input, o reading) (*dataset.Dataset, error) {
	d := &dataset.Dataset{}
	root := commonFolder(picturesIn(train, ""))
	sources, prefixes := []*input{train, test}, []string{root, ""}
	if folder := subfolder(train, root, "train", "training"); folder != "" {
		prefixes[0] = folder
		prefixes[1] = subfolder(train, root, "test", "testing", "val", "valid", "validation")
		if prefixes[1] != "" && test == nil {
			sources[1] = train
			notef(d, "The pictures in %s are for training, and those in %s for testing.", prefixes[0], prefixes[1])
		}
	}
	if test != nil {
		prefixes[1] = commonFolder(picturesIn(test, ""))
	}
	if sources[1] == nil {
		sources = sources[:1]
	}
	var lists [2][]labelled
	var labels [2]table.Labels
	for i, in := range sources {
		lists[i] = interleave(picturesIn(in, prefixes[i]))
		labels[i] = table.Labels{File: in.path, Verbatim: true, Place: func(at int) string { return lists[i][at].name }}
		for _, p := range lists[i] {
			if p.class == "" {
				return nil, in.blame(fmt.Errorf("%q is in no class's folder; put the pictures of each class in a folder named after it", p.name))
			}
			labels[i].Text = append(labels[i].Text, p.class)
		}
	}
	size, err := chooseSize(ctx, d, sources, lists)
	if err != nil {
		return nil, err
	}
	d.Shape = []int{3, size.Y, size.X}
	for i, in := range sources {
		part := []*dataset.Points{&d.Train, &d.Test}[i]
		part.Width = 3 * size.Y * size.X
		part.Pixels, err = decodePictures(ctx, in, lists[i], size)
		if err != nil {
			return nil, in.blame(err)
		}
	}
	dropColour(d)
	notef(d, "Read pictures as %d×%d×%d (channels, height, width), with their folders as classes.", d.Shape[0], size.Y, size.X)
	return d, table.Complete(d, labels[0], labels[1], o.Options)
}

// commonFolder returns the folders that wrap everything, as an archive's top folder does.
func commonFolder(pictures []labelled) string {
	prefix := ""
	for len(pictures) > 0 {
		top, _, _ := strings.Cut(pictures[0].name[len(prefix):], "/")
		deeper := prefix + top + "/"
		if slices.ContainsFunc(pictures, func(p labelled) bool {
			rest, ok := strings.CutPrefix(p.name, deeper)
			return !ok || !strings.Contains(rest, "/")
		}) {
			break
		}
		prefix = deeper
	}
	return prefix
}

// subfolder returns the first of the named folders that has folders of pictures in it.
func subfolder(in *input, root string, names ...string) string {
	pictures := picturesIn(in, root)
	for _, name := range names {
		for _, p := range pictures {
			if folder := root + p.class + "/"; strings.EqualFold(p.class, name) && strings.Contains(p.name[len(folder):], "/") {
				return folder
			}
		}
	}
	return ""
}

// chooseSize returns the size that most training pictures have, if they agree and it is small.
func chooseSize(ctx context.Context, d *dataset.Dataset, sources []*input, lists [2][]labelled) (image.Point, error) {
	counts, total := map[image.Point]int{}, 0
	size := image.Pt(commonSide, commonSide)
	for part, in := range sources {
		if len(lists[part]) == 0 {
			return size, in.blame(errors.New("it has no pictures"))
		}
		sizes := make([]image.Point, len(lists[part]))
		err := eachPicture(ctx, in, lists[part], func(i int, data []byte) (err error) {
			sizes[i], err = picture.Size(data)
			return err
		})
		if err != nil {
			return size, in.blame(err)
		}
		for _, s := range sizes {
			counts[s]++
			if part == 0 && 2*counts[s] > len(sizes) && max(s.X, s.Y) <= maxSide {
				size = s
			}
		}
		total += len(sizes)
	}
	if counts[size] < total {
		notef(d, "%d of %d pictures had another size, and were cropped about the centre and scaled to %d×%d.", total-counts[size], total, size.X, size.Y)
	}
	return size, nil
}

// dropColour keeps one channel if every picture is grey.
func dropColour(d *dataset.Dataset) {
	plane := d.Shape[1] * d.Shape[2]
	var grey [2][]uint8
	for i, p := range []dataset.Points{d.Train, d.Test} {
		for planes := range slices.Chunk(p.Pixels, 3*plane) {
			if !bytes.Equal(planes[:2*plane], planes[plane:]) { // red = green, and green = blue
				return
			}
			grey[i] = append(grey[i], planes[:plane]...)
		}
	}
	d.Shape[0] = 1
	d.Train = dataset.Points{Width: plane, Pixels: grey[0]}
	d.Test = dataset.Points{Width: plane, Pixels: grey[1]}
}
