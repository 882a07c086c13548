package bilevel

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
)

// sample is clean rows that stand for all of them, with their weights in the harm.
type sample struct {
	set   engine.Set
	judge []float64
	// rows has their places among the clean rows.
	rows []int
}

// sampleSize is about how many clean rows stand for all of them. A sample has several
// for each feature, or the poison would be fitted to its accidents, and is used only
// if it halves the work.
func sampleSize(rows, width, outputs int) int {
	const fewest, perFeature, perParameter = 3000, 6, 1.5
	size := max(fewest, perFeature*width, int(perParameter*float64(width*outputs)))
	if 2*size > rows {
		return rows
	}
	return size
}

func (g Game) sampleSize() int { return sampleSize(g.Clean.Len(), g.Clean.Width, g.Net.Outputs) }

// draw returns about sampleSize clean rows. A row's chance grows with its loss's slope at
// theta, its squared length and its weight in the harm, and its mass is divided by that
// chance. So sums over the sample are unbiased, and the many rows that the model is surely
// right about cost little. Long rows, such as those of a rare category, hold a direction's
// whole curvature, and without them a remainder's correction would overshoot.
func (g Game) draw(theta []float64, random *rand.Rand) (sample, error) {
	outputs, err := g.outputs(theta)
	if err != nil {
		return sample{}, err
	}
	norms, err := squaredNorms(g)
	if err != nil {
		return sample{}, err
	}
	floats.AddConst(1, norms) // the intercept's part
	slopes, delta := make([]float64, g.Clean.Len()), make([]float64, outputs.Width)
	for i, label := range g.Clean.Labels {
		engine.Derive(g.Loss, delta, outputs.Row(i), label)
		slopes[i] = g.Clean.Weight(i) * g.ClassWeights.Of(label) * floats.Norm(delta, 1) * norms[i]
	}
	// The draws that do not follow the slopes find the rows that become wrong later.
	const bySlope, byNorm, byHarm = 0.6, 0.28, 0.12
	size, allSlopes, allNorms := float64(g.sampleSize()), max(floats.Sum(slopes), 1e-300), floats.Sum(norms)
	var rows []int
	var masses, judge []float64
	for i, slope := range slopes {
		chance := min(size*(bySlope*slope/allSlopes+byNorm*norms[i]/allNorms+byHarm*g.Judge[i]), 1)
		if random.Float64() < chance {
			rows = append(rows, i)
			masses = append(masses, g.Clean.Weight(i)/chance)
			judge = append(judge, g.Judge[i]/chance)
		}
	}
	floats.Scale(g.Clean.Mass()/floats.Sum(masses), masses)
	drawn := sample{g.Clean.Select(rows), judge, rows}
	drawn.set.Weights = masses
	return drawn, nil
}

// outputs returns a model's logits for all the clean rows.
func (g Game) outputs(theta []float64) (engine.Outputs, error) {
	if !g.onHost() {
		return g.Predict(g.Clean, theta)
	}
	return engine.Outputs{Loss: g.Loss, Set: g.Clean, Width: g.Net.Outputs, Logits: g.Linear(g.Clean).Logits(theta)}, nil
}

// squaredNorms returns ‖xᵢ‖² for all the clean rows.
func squaredNorms(g Game) ([]float64, error) {
	if g.onHost() {
		return g.Clean.Rows().SquaredNorms(), nil
	}
	e, err := g.Open(g.Clean, model.Inference)
	if err != nil {
		return nil, err
	}
	defer e.Close()
	return e.SquaredNorms(), e.Err()
}
