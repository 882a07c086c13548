package defense

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/tensor"
)

// sever is Diakonikolas et al. (2019). Twice, it drops the points whose gradients
// lie farthest along their class's main direction of spread, and trains again.
func sever(m progress.Monitor, c Case) (Outcome, error) {
	const rounds = 2
	outcome := Outcome{Fit: c.Trained}
	for round := range rounds {
		part := m.Part(fmt.Sprint("round", round)).Named(fmt.Sprintf("Sever, round %d of %d", round+1, rounds))
		removed, err := progress.Once(part.Part("scores"), func(m progress.Monitor) ([]int, error) {
			scores, err := severScores(m, c.Problem, c.Set, c.scorer(outcome.Fit), outcome.Removed, c.Recipe.Seed)
			return highest(scores, (c.dropCount()*(round+1)+rounds-1)/rounds), err
		})
		if err == nil {
			outcome, err = c.retrainWithout(part, removed)
		}
		if err != nil {
			return Outcome{}, err
		}
	}
	return outcome, nil
}

// severScores returns |⟨gᵢ − mean g, u⟩| for the top singular vector u of each
// class's centred gradients. Points that are gone already score +∞.
func severScores(m progress.Monitor, p engine.Problem, set engine.Set, theta []float64, gone []int, seed uint64) ([]float64, error) {
	scores := make([]float64, set.Len())
	members := make([][]int, p.Classes())
	for _, i := range gone {
		scores[i] = math.Inf(1)
	}
	for i, label := range set.Labels {
		class := 0
		if p.Loss != tensor.Squared {
			class = int(label)
		}
		if scores[i] == 0 {
			members[class] = append(members[class], i)
		}
	}
	for class, rows := range members {
		if len(rows) < 2 {
			continue
		}
		projections, err := projectOnSpread(p, unweighted(set.Select(rows)), theta, seed)
		if err != nil {
			return nil, err
		}
		for k, i := range rows {
			scores[i] = math.Abs(projections[k])
		}
		m.Report(progress.At(class+1, len(members)))
	}
	return scores, nil
}

// Power iterations: enough to converge where they are cheap, and elsewhere enough
// for a direction that outliers dominate.
const (
	float64Iterations = 200
	linearIterations  = 20
	networkIterations = 6
	// networkSample is how many points of a class give a network's direction.
	networkSample = 600
)

// projectOnSpread finds u by power iteration, which needs only products with the
// matrix of gradients and with its transpose. A network's u comes from a sample.
func projectOnSpread(p engine.Problem, set engine.Set, theta []float64, seed uint64) ([]float64, error) {
	random := engine.Random(seed, "sever", 0)
	sample := set
	iterations := float64Iterations
	if !p.Float64 {
		iterations = linearIterations
	}
	if !p.Net.Linear() {
		sample, _ = set.Split(networkSample, random)
		iterations = networkIterations
	}
	if p.PrefersHost(set) {
		return iterate(spreadOnHost(p.Linear(set), theta), set.Len(), iterations, random), nil
	}
	arena := engine.Arena{Device: p.Device}
	defer arena.Release()
	sum, u := arena.Wide(p.Net.Params), arena.Real(p.Net.Params)
	if err := arena.Err(); err != nil {
		return nil, err
	}
	e, err := p.Open(sample, model.Tangents)
	if err != nil {
		return nil, err
	}
	defer e.Close()
	e.Load(theta)
	step := func(projections []float64) []float64 {
		size := max(floats.Norm(projections, 2), tiny)
		engine.Zero(p.Device, sum)
		e.AddPullback(sum, func(i int, delta, logits []float64) {
			engine.Derive(p.Loss, delta, logits, sample.Labels[i])
			floats.Scale(projections[i]/size, delta)
		})
		engine.Assign(p.Device, u, 1/max(engine.Norm(p.Device, sum), tiny), sum)
		return e.Alignments(u)
	}
	projections := iterate(step, sample.Len(), iterations, random)
	if sample.Len() == set.Len() {
		return projections, e.Err()
	}
	projections, err = alignments(p, set, theta, u)
	return centre(projections), err
}

// tiny stands in for a length of zero, so that nothing is divided by it.
const tiny = 1e-300

// iterate repeats step from count random projections, until they settle. It keeps
// their sum at zero, so that the mean gradient drops out of Σ projectionᵢ·gᵢ.
func iterate(step func([]float64) []float64, count, iterations int, random *rand.Rand) []float64 {
	const settled = 1e-7
	projections := make([]float64, count)
	for i := range projections {
		projections[i] = random.NormFloat64()
	}
	centre(projections)
	for range iterations {
		previous := projections
		projections = centre(step(previous))
		if floats.Distance(previous, projections, 2) <= settled*floats.Norm(previous, 2) {
			break
		}
	}
	return projections
}

func centre(values []float64) []float64 {
	floats.AddConst(-floats.Sum(values)/float64(len(values)), values)
	return values
}

// alignments returns ⟨gᵢ, v⟩ for every point.
func alignments(p engine.Problem, set engine.Set, theta []float64, v tensor.Buffer) ([]float64, error) {
	e, err := p.Open(unweighted(set), model.Tangents)
	if err != nil {
		return nil, err
	}
	defer e.Close()
	e.Load(theta)
	if p.Net.Linear() {
		e.Forward()
	}
	return e.Alignments(v), e.Err()
}
