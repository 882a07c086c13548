package experiment

import (
	"math/bits"

	"poisonlab/shared/advice"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/method"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/tensor"
)

// The values of Result.Precision. A Spec can ask for the first two.
const (
	float32Precision = "float32"
	tf32Precision    = "tf32"
	float64Precision = "float64"
)

var precisions = []method.Row{
	{Name: float32Precision, Title: "Full", About: "Products keep all of float32's digits."},
	{Name: tf32Precision, Title: "TensorFloat-32", About: "A GPU's tensor cores multiply a network's layers, to about three digits."},
}

// setPrecision returns the precision that the device now multiplies in. It sets it either
// way, since a worker's device goes from one job to the next.
func setPrecision(p engine.Problem, s Spec) string {
	if p.Float64 {
		return float64Precision
	}
	cores, hasCores := p.Device.(tensor.TensorCores)
	if !hasCores {
		return float32Precision
	}
	cores.AllowTF32(s.Precision == tf32Precision && s.toleratesTF32())
	if cores.TF32() {
		return tf32Precision
	}
	return float32Precision
}

// toleratesTF32 rules out the convex problems, which are solved to more digits than it has.
func (s Spec) toleratesTF32() bool { return s.network() && !s.Frozen }

// precisionWarnings says if the device cannot do as the Spec asks.
func precisionWarnings(s setup) []advice.Text {
	if s.spec.Precision != tf32Precision || s.precision == tf32Precision {
		return nil
	}
	needs := "a card of compute capability 8.0 or later"
	if !s.spec.toleratesTF32() {
		needs = "a whole network, since a linear model is solved to more digits"
	}
	return []advice.Text{advice.Sprintf("%v needs %s, so this run is in %s.", advice.Undo("precision", tf32Precision), needs, s.precision)}
}

// chunkShare of a card's free memory goes to a chunk, which leaves room for the poison
// and its optimiser.
const chunkShare = 3

// settleChunks returns the working memory of a chunk, for the whole of a run. Sums are
// cut into chunks, so their size decides the last bits; and a card's free memory moves,
// as cuBLAS loads its kernels and other jobs come and go. So it is asked once, and a
// resumed run takes the answer from its checkpoint.
func settleChunks(m progress.Monitor, p engine.Problem) (int64, error) {
	card, isSized := p.Device.(tensor.Sized)
	if !isSized || p.ChunkBytes != 0 {
		return p.ChunkBytes, nil
	}
	return progress.Once(m.Part("chunks"), func(progress.Monitor) (int64, error) {
		// Rounding down to a power of two lets separate runs agree too, most of the time.
		free := max(card.FreeBytes()/chunkShare, 1)
		return 1 << (bits.Len64(uint64(free)) - 1), nil
	})
}
