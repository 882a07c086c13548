package cost

import (
	"cmp"
	"slices"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/model"
)

// Bytes for each of something.
const (
	// A pixel is a byte on the host and on the device; a value is a float64 and a float32.
	perPixel = 2
	perValue = 8 + 4
	// Sparse points have a scaled copy, and the text that they were read from.
	sparseCopies = 3
	// A poison feature has three float64 copies on the host, and five float32 in the solver.
	perPoisonFeature = 3*8 + 5*4
	// L-BFGS adds 18 pairs of float32 vectors.
	perFeatureOfHistory = 18 * 2 * 4
	// The host's float64 models and gradients, and the garbage that saving them leaves.
	perParameter = 200
	// The program itself.
	perProcess = 64 << 20
)

// need is a part of a run's memory, and how to make it smaller.
type need struct {
	bytes  float64
	remedy advice.Text
}

// Bytes estimates the run's peak memory.
func (p Plan) Bytes() int64 {
	bytes := 0.0
	for _, n := range p.needs() {
		bytes += n.bytes
	}
	return int64(bytes)
}

// Fit returns an error if the run needs more than limit bytes. 0 is no limit.
func (p Plan) Fit(limit int64) error {
	bytes := p.Bytes()
	if limit == 0 || bytes <= limit {
		return nil
	}
	largest := slices.MaxFunc(p.needs(), func(a, b need) int { return cmp.Compare(a.bytes, b.bytes) })
	return advice.Errorf("this run needs about %.2f GB of memory, and %.2f GB is available: %v", float64(bytes)/1e9, float64(limit)/1e9, largest.remedy)
}

func (p Plan) needs() []need {
	limit := advice.Key("limit")
	return []need{
		{bytesOf(p.Data.Train) + bytesOf(p.Data.Test), advice.Sprintf("lower %v", limit)},
		{p.poisonBytes(), advice.Sprintf("lower %v or %v", advice.Key("budget"), limit)},
		p.workingMemory(),
		{perParameter*float64(p.Net.Size) + perProcess, advice.Sprintf("choose a smaller %v", advice.Key("model"))},
	}
}

func bytesOf(points dataset.Points) float64 {
	if points.Sparse != nil {
		return sparseCopies * float64(points.Bytes())
	}
	return perPixel*float64(len(points.Pixels)) + perValue*float64(len(points.Values))
}

func (p Plan) poisonBytes() float64 {
	features := float64(p.Poison) * float64(p.Data.Train.Width)
	switch {
	case !p.Attacks:
		return 0
	case p.QuasiNewton:
		return (perPoisonFeature + perFeatureOfHistory) * features
	default:
		return perPoisonFeature * features
	}
}

// workingMemory is that of an attack's chunk or of a training batch, which never coexist.
func (p Plan) workingMemory() need {
	chunk := float64(p.ChunkRows(p.Poison, model.Tangents) * p.Net.BytesPerRow(model.Tangents))
	batchRows := min(p.Recipe.Batch, p.Data.Train.Len()+p.Poison)
	batch := float64(batchRows) * float64(p.Net.BytesPerRow(model.Gradients)+4*p.Net.Width())
	if batch > chunk {
		return need{batch, advice.Sprintf("lower %v", advice.Key("batch_size"))}
	}
	return need{chunk, advice.Sprintf("lower %v", advice.Key("memory_mb"))}
}
