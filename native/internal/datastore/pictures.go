package datastore

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"image"
	"path"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/archive"
	"poisonlab/native/internal/format/picture"
	"poisonlab/shared/dataset"
	"poisonlab/shared/table"
)

// labelled is a picture file and its class.
type labelled struct{ name, class string }

// isPicture includes the formats that cannot be decoded, so that they are refused and not passed over.
func isPicture(name string) bool {
	return slices.Contains([]string{
		".jpg", ".jpeg", ".jpe", ".jfif", ".png", ".gif", ".bmp", ".tif", ".tiff", ".webp", ".heic", ".avif", ".ppm", ".pgm",
	}, strings.ToLower(path.Ext(name)))
}

// picturesIn lists the pictures under a prefix. The class is the folder just below it, if there is one.
func picturesIn(in *input, prefix string) []labelled {
	var pictures []labelled
	for _, name := range in.tree.Names() {
		if rest, ok := strings.CutPrefix(name, prefix); ok && isPicture(name) {
			class, _, found := strings.Cut(rest, "/")
			if !found {
				class = ""
			}
			pictures = append(pictures, labelled{name, class})
		}
	}
	return pictures
}

// interleave takes one picture from each class in turn, so that the first N
// points, which --limit keeps, are not all of one class.
func interleave(pictures []labelled) []labelled {
	ranks, counts := map[string]int{}, map[string]int{}
	for _, p := range pictures {
		ranks[p.name] = counts[p.class]
		counts[p.class]++
	}
	slices.SortStableFunc(pictures, func(a, b labelled) int { return cmp.Compare(ranks[a.name], ranks[b.name]) })
	return pictures
}

// eachPicture reads the files on every core, and returns the error of the first that fails.
func eachPicture(ctx context.Context, in *input, pictures []labelled, use func(i int, data []byte) error) error {
	failures := make([]error, len(pictures))
	var next atomic.Int64
	var failed atomic.Bool
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for !failed.Load() && ctx.Err() == nil {
				i := int(next.Add(1) - 1)
				if i >= len(pictures) {
					return
				}
				data, err := in.tree.Read(pictures[i].name)
				if err == nil {
					err = table.CheckContent(data)
					if err == nil {
						err = use(i, data)
					}
					err = within(pictures[i].name, err)
				}
				failures[i] = err
				if err != nil {
					failed.Store(true)
				}
			}
		})
	}
	workers.Wait()
	return cmp.Or(ctx.Err(), cmp.Or(failures...))
}

// decodePictures returns three planes for each picture. For a folder it also
// records one hash of them all: of each one's name and SHA-256, in order.
func decodePictures(ctx context.Context, in *input, pictures []labelled, size image.Point) ([]uint8, error) {
	total, err := format.Count(len(pictures), 3, size.Y, size.X)
	if err == nil {
		err = cmp.Or(in.grow(total), archive.CheckMemory(total))
	}
	if err != nil {
		return nil, err
	}
	pixels, width := make([]uint8, total), 3*size.Y*size.X
	files := make([]dataset.File, len(pictures))
	err = eachPicture(ctx, in, pictures, func(i int, data []byte) error {
		if in.isFolder() {
			files[i] = identify(pictures[i].name, data)
		}
		return picture.Decode(pixels[i*width:(i+1)*width], size, data)
	})
	if err != nil || !in.isFolder() {
		return pixels, err
	}
	all, hash := dataset.File{Name: fmt.Sprintf("%d pictures", len(files))}, sha256.New()
	for _, file := range files {
		fmt.Fprintf(hash, "%s  %s\n", file.SHA256, file.Name)
		all.Size += file.Size
	}
	all.SHA256 = hex.EncodeToString(hash.Sum(nil))
	in.files = append(in.files, all)
	return pixels, nil
}
