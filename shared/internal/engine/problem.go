// Package engine computes a model's sums over many points: losses, gradients,
// Hessian products and attack gradients. It works in chunks that fit a memory
// limit, and adds the chunks up in float64.
package engine

import (
	"math/rand/v2"

	"poisonlab/shared/internal/model"
	"poisonlab/shared/tensor"
)

// Problem is what a victim minimises: the mean loss plus (Decay/2)·‖W‖².
type Problem struct {
	Device tensor.Device
	Net    *model.Net
	Loss   tensor.Loss
	Decay  float64
	// ClassWeights multiplies each point's loss by its label's weight; nil means 1.
	ClassWeights ClassWeights
	// HeadOnly freezes every layer but the last.
	HeadOnly bool
	// Float64 says that the device works in float64, which allows tighter tolerances.
	Float64 bool
	// ChunkBytes limits a chunk's working memory; 0 means DefaultChunkBytes.
	ChunkBytes int64
	// Interrupted is asked between chunks. Once it returns an error, sums are
	// left unfinished and the caller must discard them.
	Interrupted func() error
}

// DefaultChunkBytes is the working memory of a chunk on a device that does not
// say how much it has free.
const DefaultChunkBytes = 512 << 20

const (
	// longestChunk bounds how many terms are summed in float32.
	longestChunk = 2048
	// cachedChunk is what a CPU's cache holds of a convolutional net's values.
	// With their tangents it holds half as many points.
	cachedChunk = 128
	// gatheredChunk is what it holds of images that a linear model reads twice, just
	// after they were widened from bytes.
	gatheredChunk = 512
	// openAtOnce is how many evaluators a stage may hold: its poison, a judge and a trainer.
	openAtOnce = 3
)

// ChunkRows returns how many of count points go through the net at once.
func (p Problem) ChunkRows(count int, mode model.Mode) int {
	limit, longest := p.ChunkBytes, longestChunk
	sized, isSized := p.Device.(tensor.Sized)
	switch {
	case isSized && limit == 0:
		limit = sized.FreeBytes() / openAtOnce
	case limit == 0:
		limit = DefaultChunkBytes
	}
	if !isSized && p.Net.Convolutional() {
		longest = cachedChunk
		if mode >= model.Tangents {
			longest /= 2
		}
	}
	rows := int(min(max(limit/int64(p.Net.BytesPerRow(mode)+4*p.Net.Width()), 1), int64(longest)))
	// Chunks of equal length take less memory than full ones and a short last one.
	chunks := max((count+rows-1)/rows, 1)
	return max((count+chunks-1)/chunks, 1)
}

// Penalize adds times·Decay·W to a gradient.
func (p Problem) Penalize(gradient, theta tensor.Buffer, times float64) {
	if p.Decay == 0 {
		return
	}
	first, count := 0, p.Net.Weights
	if weight, _ := p.Net.Head(); p.HeadOnly {
		first, count = weight.Offset, weight.Len
	}
	Add(p.Device, gradient.Slice(first, count), times*p.Decay, theta.Slice(first, count))
}

// Classes returns the number of classes that the net tells apart.
func (p Problem) Classes() int { return max(p.Net.Outputs, 2) }

func (p Problem) interrupted() error {
	if p.Interrupted != nil {
		if err := p.Interrupted(); err != nil {
			return err
		}
	}
	return p.Device.Err()
}

// fnvPrime is the multiplier of the 64-bit FNV-1a hash.
const fnvPrime = 0x100000001b3

// Random returns the generator of one named use of a seed, so that a new use
// never shifts the others.
func Random(seed uint64, use string, number int) *rand.Rand {
	stream := uint64(number)
	for _, letter := range []byte(use) {
		stream = (stream ^ uint64(letter)) * fnvPrime
	}
	return rand.New(rand.NewPCG(seed, stream))
}
