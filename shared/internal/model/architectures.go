package model

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"poisonlab/shared/advice"
)

// Config chooses a Net.
type Config struct {
	Name    string
	Input   []int // a width, or channels, height and width
	Outputs int
	// NoIntercept drops a linear model's bias.
	NoIntercept bool
	// WideStem gives a ResNet torchvision's first layers, made for large images.
	WideStem bool
	// Hidden and Activation shape an mlp. Their zero values give the paper's.
	Hidden     []int
	Activation string
}

var architectures = []struct {
	name        string
	needsImages bool
	build       func(*builder, Config)
}{
	{"linear", false, func(b *builder, c Config) { b.dense("", c.Outputs, !c.NoIntercept) }},
	{"mlp", false, mlp},
	{"cnn", true, cnn},
	{"resnet18", true, resnet(2, 2, 2, 2)},
	{"resnet34", true, resnet(3, 4, 6, 3)},
}

// smallestImage is the least side that survives the cnn's convolutions and pool.
const smallestImage = 6

// Names lists the architectures.
func Names() []string {
	var names []string
	for _, a := range architectures {
		names = append(names, a.name)
	}
	return names
}

// New builds a Net.
func New(c Config) (*Net, error) {
	if c.Activation != "" && !slices.Contains(Activations(), c.Activation) {
		return nil, errors.New("unknown activation " + strconv.Quote(c.Activation))
	}
	for _, a := range architectures {
		if a.name != c.Name {
			continue
		}
		if a.needsImages && (len(c.Input) != 3 || min(c.Input[1], c.Input[2]) < smallestImage) {
			return nil, advice.Errorf("the %s model needs images of at least %d×%d pixels, and these points have shape %v: use %v or mlp",
				c.Name, smallestImage, smallestImage, c.Input, advice.Set("model", "linear"))
		}
		b := newBuilder(c.Input)
		a.build(b, c)
		return b.finish(), nil
	}
	return nil, errors.New("unknown model " + strconv.Quote(c.Name))
}

// cnn is the network of PyTorch's MNIST example, which the paper uses.
func cnn(b *builder, c Config) {
	b.channelsLast()
	b.convolution("conv1.", 32, 3, 1, 0).withBias(b, "conv1.")
	b.rectify(0)
	b.convolution("conv2.", 64, 3, 1, 0).withBias(b, "conv2.")
	// ReLU commutes with the pool, and after it has a quarter of the work.
	b.maxPool(2, 2, 0)
	b.rectify(0)
	b.dropout(0.25)
	b.channelsFirst()
	b.dense("fc1.", 128, true)
	b.rectify(0)
	b.dropout(0.5)
	b.dense("fc2.", c.Outputs, true)
}

// resnet is that of He et al. (2016), with so many blocks in each of its four stages.
func resnet(depths ...int) func(*builder, Config) {
	return func(b *builder, c Config) {
		b.channelsLast()
		if c.WideStem {
			b.convolution("conv1.", 64, 7, 2, 3)
		} else {
			b.convolution("conv1.", 64, 3, 1, 1)
		}
		b.batchNorm("bn1.")
		b.rectify(0)
		if c.WideStem {
			b.maxPool(3, 2, 1)
		}
		for stage, depth := range depths {
			for block := range depth {
				stride := 1
				if stage > 0 && block == 0 {
					stride = 2
				}
				residualBlock(b, fmt.Sprintf("layer%d.%d.", stage+1, block), 64<<stage, stride)
			}
		}
		b.averagePool()
		b.dense("fc.", c.Outputs, true)
	}
}

// residualBlock lists the shortcut last. Going forward it adds to the main
// path's output; going backward it runs first, and the main path adds to it.
func residualBlock(b *builder, prefix string, filters, stride int) {
	entry := b.at
	b.convolution(prefix+"conv1.", filters, 3, stride, 1).sharesInput = true
	b.batchNorm(prefix + "bn1.")
	b.rectify(0)
	b.convolution(prefix+"conv2.", filters, 3, 1, 1)
	b.batchNorm(prefix + "bn2.")
	sum := b.at

	b.at = entry
	if stride == 1 && entry.channels == filters {
		b.add(&fixed{ends{entry, sum}, skip{}})
	} else {
		b.convolution(prefix+"downsample.0.", filters, 1, stride, 0)
		b.batchNormInto(prefix+"downsample.1.", sum, true)
	}
	b.at = sum
	b.rectify(0)
}
