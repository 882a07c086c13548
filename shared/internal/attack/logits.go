package attack

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"poisonlab/shared/internal/bilevel"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/threshold"
	"poisonlab/shared/tensor"
)

// logitSystem is the nonlinear core of the exact solver. With W = B·Σ·Qᵀ, a point
// z has the logits h = b + B·v, where v = Σ·Qᵀz has one coordinate for each of
// W's k singular values. The equations, outputs × (k + 1) of them, are
//
//	mean(δⱼ·vⱼᵀ)·Σ⁻¹ = demand·Q        mean(δⱼ) = the biases' demand
//
// Points of one class share their v in groups, so that the cost of solving does
// not grow with the budget.
type logitSystem struct {
	loss          tensor.Loss
	classWeights  engine.ClassWeights
	outputs, rank int
	basis, q      *mat.Dense // B and Q
	sigma, b      []float64
	// need is outputs × columns; its last column is the biases', if they exist.
	need    []float64
	columns int

	groupOf        []int
	labels, shares []float64 // of each group; a share includes its class's weight

	h, delta []float64 // scratch
}

// logitGroups is about how many distinct logits the poison has: several times the
// equations of ten classes, so that a least-norm step has room.
const logitGroups = 400

func newLogitSystem(loss tensor.Loss, d demand) *logitSystem {
	s := &logitSystem{loss: loss, outputs: len(d.b), b: d.b, h: make([]float64, len(d.b)), delta: make([]float64, len(d.b))}
	var svd mat.SVD
	var along mat.Dense
	// The cut is above the noise of weights that were rounded to float32.
	if svd.Factorize(d.w, mat.SVDThin) && svd.Rank(1e-6) > 0 {
		var u, v mat.Dense
		svd.UTo(&u)
		svd.VTo(&v)
		width, _ := v.Dims()
		s.rank = min(svd.Rank(1e-6), max(s.outputs-1, 1))
		s.basis, s.q = mat.DenseCopyOf(u.Slice(0, s.outputs, 0, s.rank)), mat.DenseCopyOf(v.Slice(0, width, 0, s.rank))
		s.sigma = svd.Values(nil)[:s.rank]
		along.Mul(d.weights, s.q)
	}
	for c := range s.outputs {
		if s.rank > 0 {
			s.need = append(s.need, along.RawRowView(c)...)
		}
		if d.biases != nil {
			s.need = append(s.need, d.biases[c])
		}
	}
	s.columns = len(s.need) / s.outputs
	return s
}

// group sorts points with these labels into groups.
func (s *logitSystem) group(labels []float64) {
	classes := max(s.outputs, 2)
	perClass := max(logitGroups/classes, 8)
	groups, seen := make([][]int, classes), make([]int, classes)
	s.groupOf, s.labels, s.shares = make([]int, len(labels)), nil, nil
	for j, label := range labels {
		class := int(label)
		if seen[class] < perClass {
			groups[class] = append(groups[class], len(s.labels))
			s.labels, s.shares = append(s.labels, label), append(s.shares, 0)
		}
		s.groupOf[j] = groups[class][seen[class]%perClass]
		s.shares[s.groupOf[j]] += s.classWeights.Of(label) / float64(len(labels))
		seen[class]++
	}
}

// guess starts each group near the logits that pull hardest, scattered by noise.
// From there every point has a gradient, which a confident clean point lacks.
func (s *logitSystem) guess(seed uint64, try int) []float64 {
	random, noise := engine.Random(seed, "logits", try), 0.2*math.Pow(3, float64(try))
	v := make([]float64, len(s.labels)*s.rank)
	for g, label := range s.labels {
		clear(s.h)
		if s.outputs == 1 {
			s.h[0] = (2*label - 1) * 0.7 * threshold.BestMargin(s.loss)
		} else {
			s.h[int(label)] = 0.8 * (1 + threshold.Pull(s.loss, s.outputs))
		}
		for c := range s.outputs {
			offset := s.h[c] - s.b[c] + noise*random.NormFloat64()
			if s.rank > 0 {
				floats.AddScaled(v[g*s.rank:(g+1)*s.rank], offset, s.basis.RawRowView(c))
			}
		}
	}
	return v
}

// visit sets h and delta for group g, and u to its row (v/σ, 1) of the equations.
func (s *logitSystem) visit(g int, v, u []float64) {
	own := v[g*s.rank : (g+1)*s.rank]
	copy(s.h, s.b)
	for c := 0; c < s.outputs && s.rank > 0; c++ {
		s.h[c] += floats.Dot(s.basis.RawRowView(c), own)
	}
	engine.Derive(s.loss, s.delta, s.h, s.labels[g])
	floats.DivTo(u[:s.rank], own, s.sigma)
	if s.columns > s.rank {
		u[s.rank] = 1
	}
}

// errors returns how far each equation is from holding.
func (s *logitSystem) errors(v []float64) []float64 {
	r, u := floats.ScaleTo(make([]float64, len(s.need)), -1, s.need), make([]float64, s.columns)
	for g, share := range s.shares {
		s.visit(g, v, u)
		for c, delta := range s.delta {
			floats.AddScaled(r[c*s.columns:(c+1)*s.columns], share*delta, u)
		}
	}
	return r
}

// balanced returns the same equations multiplied by Σ. They have the same
// solutions, and sizes that do not depend on the target's scale.
func (s *logitSystem) balanced() *logitSystem {
	b := *s
	b.sigma, b.need = slices.Repeat([]float64{1}, s.rank), slices.Clone(s.need)
	for row := range slices.Chunk(b.need, s.columns) {
		floats.Mul(row[:s.rank], s.sigma)
	}
	return &b
}

// solveLogits finds the poison's logits, and then its features. It tells record
// of the size of the equations' error whenever that falls to a new low, and reports
// whether it solved them.
func solveLogits(m progress.Monitor, setting Setting, d demand, poison Poison, record func(size float64)) bool {
	s := newLogitSystem(setting.Loss, d)
	s.classWeights = setting.ClassWeights
	// The steps end at solved, and no other start is tried within nearly times that.
	const nearly = 100
	solved := 1e-9 * (mat.Norm(d.weights, 2) + floats.Norm(d.biases, 2))
	var bestV, bestLabels []float64
	best, recorded := math.Inf(1), 0
	choices := labelChoices(setting, d)
	for try := 0; try < 2*len(choices) && best > nearly*solved && m.Err() == nil; try++ {
		labels := choices[try%len(choices)]
		s.group(labels)
		visit := func(v []float64) (done bool) {
			size := floats.Norm(s.errors(v), 2)
			if size < best || bestV == nil {
				best, bestV, bestLabels = size, slices.Clone(v), labels
				recorded++
				if recorded < setting.Steps {
					record(size)
				}
			}
			return size <= solved || m.Err() != nil
		}
		// If there is no solution, the least residual is in the plain equations' terms.
		v := s.guess(setting.Seed, try/len(choices))
		s.balanced().solve(v, setting.Steps, visit)
		s.solve(v, setting.Steps/4, visit)
	}
	if bestLabels != nil {
		copy(poison.Labels, bestLabels)
		s.group(bestLabels)
		s.lift(bestV, d, poison.Values)
	}
	return best <= nearly*solved
}

// labelChoices lists the labellings to try. A point's δ is negative in its own
// class, so free labels favour the classes whose bias demand is negative.
func labelChoices(s Setting, d demand) [][]float64 {
	choices := [][]float64{s.Start.Labels}
	if !s.FreeLabels || d.biases == nil {
		return choices
	}
	need := d.biases
	if len(need) == 1 {
		need = []float64{-need[0], need[0]}
	}
	for _, strength := range []float64{1, 0.5, 4} {
		shares := make([]float64, len(need))
		for c := range shares {
			shares[c] = max(1/float64(len(need))-strength*need[c], 0)
		}
		labels := make([]float64, s.Start.Len())
		for j, class := range bilevel.Apportion(s.ClassWeights.RowShares(shares), len(labels)) {
			labels[j] = float64(class)
		}
		choices = append(choices, labels)
	}
	return choices
}

// lift gives each point its group's logits, and then meets the rest of the
// demand in the directions that W does not see.
func (s *logitSystem) lift(v []float64, d demand, values []float64) {
	_, width := d.w.Dims()
	errors, u := mat.NewDense(len(s.groupOf), s.outputs, nil), make([]float64, s.columns)
	var directions mat.Dense
	if s.rank > 0 {
		directions.CloneFrom(s.q.T())
	}
	for j, g := range s.groupOf {
		s.visit(g, v, u)
		floats.ScaleTo(errors.RawRowView(j), s.classWeights.Of(s.labels[g]), s.delta)
		z := values[j*width : (j+1)*width]
		for i := range s.rank {
			q := directions.RawRowView(i)
			floats.AddScaled(z, u[i]-floats.Dot(z, q), q)
		}
	}
	supply(d.weights, errors, s.q, values)
}
