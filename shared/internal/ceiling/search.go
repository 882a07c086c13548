package ceiling

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"poisonlab/shared/internal/descent"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/linear"
	"poisonlab/shared/tensor"
)

// stage is one run of L-BFGS. Each starts where the last ended, with sharper corners.
type stage struct {
	smoothing   float64
	evaluations int
	heldPrice   bool
	slopes      bool
}

// stages end within a few tenths of a point of a search ten times as long. The
// first two bring θ₀ near, which is cheaper without the slopes.
var stages = []stage{
	{smoothing: 0.5, evaluations: 20, heldPrice: true},
	{smoothing: 0.3, evaluations: 40},
	{smoothing: 0.1, evaluations: 70, slopes: true},
	{smoothing: 0.03, evaluations: 70, slopes: true},
}

// effort is the share of each stage's evaluations that is made. Where they are slow, it
// is less if θ₀ starts near, or if so many rows for each feature make the objective smooth.
func (s *search) effort() float64 {
	const manyRows, rowsPerFeature = 10_000, 100
	effort := 1.0
	if s.Rows.Len() < manyRows {
		return effort
	}
	if s.Rows.Len() > rowsPerFeature*s.Rows.Width() {
		effort *= 0.6
	}
	if s.From != nil {
		effort *= 0.6
	}
	return effort
}

// search finds proofs for one problem.
type search struct {
	*Problem
	Options
	pairs []pair
	units units
	// steepness is |ℓ′| at each row under the clean model, or nil where slopes cannot be used.
	steepness []float64
}

func newSearch(p *Problem, o Options) (*search, error) {
	s := &search{Problem: p, Options: o, pairs: p.pairs(), units: measureUnits(p)}
	if !p.hasSlopes() {
		return s, nil
	}
	clean, err := p.CleanFit(o.Clean)
	for _, delta := range clean.Deltas {
		s.steepness = append(s.steepness, math.Abs(delta))
	}
	return s, err
}

// hasSlopes reports whether α can be other than 0. Without a penalty, u would have to be exactly 0.
func (p *Problem) hasSlopes() bool { return p.Outputs == 1 && p.Loss != tensor.Squared && p.Decay > 0 }

// CleanFit returns what Find would make of Options.Clean, so that several calls can share it.
func (p *Problem) CleanFit(from linear.Fit) (linear.Fit, error) {
	// The slopes only start from this fit, so it can be rough.
	const tolerance, mostSteps = 1e-6, 30
	if !p.hasSlopes() || len(from.Deltas) == len(p.Labels) {
		return from, nil
	}
	return p.Fit(linear.Options{From: from, Tolerance: tolerance, MaxSteps: mostSteps})
}

// prove returns the best proof that any stage ends on.
func (s *search) prove(goal Goal) (Proof, error) {
	size := s.Size()
	c := &coordinates{objective: newObjective(s.Problem, s.pairs, goal), units: s.units}
	c.at.reference = make([]float64, size)
	c.gradient.reference = make([]float64, size)
	vector := make([]float64, size+1)
	vector[size] = c.firstLogPrice()
	path := stages
	if s.From != nil {
		c.start(vector, s.From)
		path = stages[1:]
	}

	best := s.newProof(goal, c.at.reference, nil, s.pairs)
	lowest := s.score(best, c.values)
	for n, stage := range path {
		if stage.slopes && s.steepness != nil && c.at.slopes == nil {
			vector = append(vector, c.addSlopes(s.steepness)...)
		}
		c.heldPrice = stage.heldPrice
		c.smooth(stage.smoothing)
		if err := s.descend(c, vector, int(s.effort()*float64(stage.evaluations))); err != nil {
			return Proof{}, err
		}
		c.place(vector)
		proof := s.newProof(goal, c.at.reference, c.at.slopes, s.pairs)
		score := s.score(proof, c.values)
		if score < lowest {
			best, lowest = proof, score
		}
		if s.Report != nil {
			s.Report(len(stages)-len(path)+n+1, len(stages))
		}
	}
	return best, nil
}

// score is a proof's ceiling before it is rounded down to whole rows.
func (s *search) score(proof Proof, values []float64) float64 {
	q := s.Check(proof)
	if s.Loss == tensor.Squared {
		return q.Loss(s.Budget)
	}
	total, _ := q.fill(values, q.Allowance(s.Budget))
	return total
}

// descend moves vector by L-BFGS, for about limit evaluations.
func (s *search) descend(c *coordinates, vector []float64, limit int) error {
	const memory = 8
	host := tensor.NewReference64()
	arena := engine.Arena{Device: host}
	defer arena.Release()
	solver := descent.NewLBFGS(&arena, arena.Wide(len(vector)), memory)
	byVector := make([]float64, len(vector))
	evaluations := 0
	solver.Evaluate = func() float64 {
		evaluations++
		host.Read(vector, solver.X)
		value := c.evaluate(vector, byVector)
		host.Write(solver.G, byVector)
		return value
	}
	host.Write(solver.X, vector)
	solver.Restart()
	for evaluations < limit && solver.Step() {
		if s.Interrupted != nil {
			if err := s.Interrupted(); err != nil {
				return err
			}
		}
	}
	host.Read(vector, solver.X)
	return arena.Err()
}

// firstLogPrice is the log s at which a row counts as a mistake if P − Q is under 1.
func (c *coordinates) firstLogPrice() float64 {
	counted := 0.0
	for i, value := range c.values {
		if value > 0 {
			counted += c.shares[i]
		}
	}
	if counted == 0 {
		return 0
	}
	return -math.Log(counted)
}

// smooth rounds the corners to a width. The least margins are smoothed by a curvature
// that would move those of the present worst rows by several such widths.
func (c *coordinates) smooth(width float64) {
	// The least margins count for only ε of the allowance, so they bear more smoothing.
	const marginSmoothing = 14
	c.smoothing = width
	if c.Loss == tensor.Squared {
		// A margin is then in the label's units, and a gain in their square.
		deviation := max(stat.PopStdDev(c.Labels, c.Masses), ulp)
		c.smoothing *= deviation * deviation
		width *= deviation
	}
	if c.curvature == nil {
		c.curvature = make([]float64, len(c.scale))
	}
	farthest := float64(len(c.scale))
	step := make([]float64, len(c.scale))
	for _, q := range c.pairs {
		floats.SubTo(step, q.program.X, c.Gate.Regions[min(q.class, len(c.Gate.Regions)-1)].Centre)
		floats.Div(step, c.scale)
		farthest = max(farthest, floats.Dot(step, step))
	}
	for j, scale := range c.scale {
		c.curvature[j] = marginSmoothing * width / (farthest * scale * scale)
	}
}

// addSlopes brings the slopes into the search, and returns their roots. They start
// at a share of the clean model's |ℓ′|, for which u is a multiple of λW and so is small.
func (c *coordinates) addSlopes(steepness []float64) []float64 {
	// A root of 0 has no gradient, hence the floor. One row is 1/n of the objective,
	// so roots measured in about 1/√n have the curvature that θ₀ has.
	const share, floor, unit = 0.3, 1e-4, 0.3
	c.at.slopes = make([]float64, len(steepness))
	c.gradient.slopes = make([]float64, len(steepness))
	c.rootUnit = unit * math.Sqrt(float64(len(steepness)))
	roots := slices.Clone(steepness)
	top := max(slices.Max(steepness), 1)
	for i, value := range roots {
		alpha := share*value/top + floor
		roots[i] = math.Sqrt(alpha/(1-alpha)) / c.rootUnit
	}
	return roots
}
