package defense

import (
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
)

// ballot runs several of DPA's models at once on some sets. Linear models are stacked
// into one with many outputs, so that they share each pass over the features.
type ballot struct {
	single, stacked *model.Net
	voters          []*engine.Evaluator
	// size is how many models vote at once.
	size int
}

// A stack has at most mostStacked models, and mostLogits logits or weights.
const mostStacked, mostLogits = 64, 1 << 20

// openBallot passes over empty sets, which must come last.
func openBallot(p engine.Problem, sets ...engine.Set) (*ballot, error) {
	b := &ballot{single: p.Net, stacked: p.Net, size: 1}
	if p.Net.Linear() {
		longest := p.Net.Width()
		for _, set := range sets {
			longest = max(longest, set.Len())
		}
		b.size = min(max(mostLogits/(longest*p.Net.Outputs), 1), mostStacked)
		_, bias := p.Net.Head()
		var err error
		b.stacked, err = model.New(model.Config{Name: "linear", Input: p.Net.Input, Outputs: b.size * p.Net.Outputs, NoIntercept: bias == nil})
		if err != nil {
			return nil, err
		}
	}
	p.Net = b.stacked
	for _, set := range sets {
		if set.Len() == 0 {
			break
		}
		e, err := p.Open(set, model.Inference)
		if err != nil {
			b.close()
			return nil, err
		}
		b.voters = append(b.voters, e)
	}
	return b, nil
}

func (b *ballot) close() {
	for _, e := range b.voters {
		e.Close()
	}
}

// vote adds the predictions of up to size models to the tally of each point of each set.
func (b *ballot) vote(models [][]float64, tallies [][][]int) error {
	theta, outputs := b.stack(models), b.single.Outputs
	for s, e := range b.voters {
		e.Load(theta)
		logits := e.Infer()
		if err := e.Err(); err != nil {
			return err
		}
		for i, votes := range tallies[s] {
			for k := range models {
				votes[engine.Class(logits[(i*b.size+k)*outputs:][:outputs])]++
			}
		}
	}
	return nil
}

func (b *ballot) stack(models [][]float64) []float64 {
	if b.size == 1 {
		return models[0]
	}
	theta, weights := make([]float64, b.stacked.Size), b.single.Weights
	for k, one := range models {
		copy(theta[k*weights:], one[:weights])
		copy(theta[b.stacked.Weights+k*len(one[weights:]):], one[weights:])
	}
	return theta
}
