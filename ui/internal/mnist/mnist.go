// Package mnist is the small sample of handwritten digits that a lesson poisons.
//
// MNIST is by Yann LeCun, Corinna Cortes and Christopher Burges. The sample holds the
// first 3s and 7s of its official training and test files, at half their size. The
// page fetches it on demand, so it is no part of the WebAssembly.
//
// To make it again, from a folder with the four official files:
//
//	go run ./ui/internal/mnist/generate FOLDER > ui/internal/mnist/mnist-sample.bin
package mnist

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"poisonlab/shared/dataset"
)

// The sample's file is Header, and then its training and its test images, a byte to
// a pixel. Their classes alternate, from the first of Classes.
const (
	File   = "mnist-sample.bin"
	Header = "poisonlab digits 1\nFrom MNIST, by Yann LeCun, Corinna Cortes and Christopher Burges.\n"
	// Side is half of MNIST's 28. Training costs the cube of the number of pixels, and
	// at full size would not follow a slider.
	Side       = 14
	TrainCount = 200
	TestCount  = 400
)

// Classes are the digits that the sample has.
var Classes = []string{"3", "7"}

// Load returns the sample, which in a browser it fetches from the site.
func Load(ctx context.Context) (*dataset.Dataset, error) {
	content, err := Content(ctx)
	if err != nil {
		return nil, fmt.Errorf("the digits did not load (%w); check the connection, and move a control to try again", err)
	}
	return decode(content)
}

func decode(content []byte) (*dataset.Dataset, error) {
	const width = Side * Side
	pixels, found := bytes.CutPrefix(content, []byte(Header))
	if !found || len(pixels) != (TrainCount+TestCount)*width {
		return nil, errors.New("the site's " + File + " is damaged, or from another version; reload the page")
	}
	take := func(count int) dataset.Points {
		points := dataset.Points{Width: width, Pixels: pixels[:count*width]}
		pixels = pixels[count*width:]
		for i := range count {
			points.Labels = append(points.Labels, float64(i%len(Classes)))
		}
		return points
	}
	d := &dataset.Dataset{Name: "mnist-sample", Shape: []int{1, Side, Side}, Classes: Classes}
	d.Train = take(TrainCount)
	d.Test = take(TestCount)
	return d, nil
}
