package bilevel

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/feasible"
)

// moments is what the steps of a climb remember.
type moments struct {
	// First and Second are Adam's, for each feature of each atom.
	First, Second engine.Vector
	// Multipliers are those of each atom's latest projection.
	Multipliers [][]float64
}

func (g Game) newMoments(a Atoms) moments {
	m := moments{First: make([]float64, len(a.Values)), Second: make([]float64, len(a.Values))}
	for _, label := range a.Labels {
		m.Multipliers = append(m.Multipliers, g.region(label).Multipliers())
	}
	return m
}

// enter moves the atoms to the nearest allowed rows.
func (g Game) enter(a Atoms) {
	projection := feasible.Projection{Domain: g.Domain}
	rates := slices.Repeat([]float64{1}, a.width())
	for k, label := range a.Labels {
		x, region := a.row(k), g.region(label)
		projection.Project(x, slices.Clone(x), rates, region, region.Multipliers())
		if g.regression() {
			a.Labels[k] = min(max(label, g.Labels[0]), g.Labels[1])
		}
	}
}

// move takes one step of every atom's features, label and share.
func (g Game) move(a *ascent, s slopes, p phase) {
	// A share must be able to grow twentyfold within a short climb.
	const shareRate = 3
	rate := p.rateAt(a.Step)
	// The last third of the steps let the features settle.
	if g.Net.Outputs > 1 && !p.final && a.Step < p.steps*2/3 {
		g.relabel(a, s)
	}
	g.moveFeatures(a, s, rate)
	if p.final {
		return
	}
	moveShares(a.Atoms.Shares, s.gains, shareRate*rate)
	if g.regression() {
		for k, slope := range s.labels {
			label := a.Atoms.Labels[k] + math.Copysign(rate*(g.Labels[1]-g.Labels[0]), slope)
			a.Atoms.Labels[k] = min(max(label, g.Labels[0]), g.Labels[1])
		}
	}
}

// moveFeatures takes an Adam step, and projects it in Adam's own metric.
func (g Game) moveFeatures(a *ascent, s slopes, rate float64) {
	// The memory is short, since the victim changes under the poison at every step.
	const secondDecay = 0.95
	firstDecay := 0.75
	if !g.onHost() {
		firstDecay = 0.85 // a device's slopes are rougher
	}
	// A feature whose slopes are under this share of the typical ones moves less.
	const faint = 0.02
	firstBias, secondBias := 1-math.Pow(firstDecay, float64(a.Step+1)), 1-math.Pow(secondDecay, float64(a.Step+1))
	width := a.Atoms.width()
	projection := feasible.Projection{Domain: g.Domain, Done: a.Rounded}
	wanted, rates := make([]float64, width), make([]float64, width)
	for k, label := range a.Atoms.Labels {
		x, region := a.Atoms.row(k), g.region(label)
		first, second := a.Moments.First[k*width:(k+1)*width], a.Moments.Second[k*width:(k+1)*width]
		for j, slope := range s.features[k*width : (k+1)*width] {
			first[j] = firstDecay*first[j] + (1-firstDecay)*slope
			second[j] = secondDecay*second[j] + (1-secondDecay)*slope*slope
		}
		typical := math.Sqrt(floats.Sum(second) / secondBias / float64(width))
		if !(typical > 0) || math.IsInf(typical, 1) {
			continue
		}
		for j := range x {
			rates[j] = rate * g.reach(j, region) / (math.Sqrt(second[j]/secondBias) + faint*typical)
			wanted[j] = x[j] + rates[j]*first[j]/firstBias
		}
		projection.Project(x, wanted, rates, region, a.Moments.Multipliers[k])
	}
}

// reach is the yardstick of feature j's steps: its range, unless that comes from a few
// outliers, as with counts, or a sphere leaves much less room.
func (g Game) reach(j int, region feasible.Region) float64 {
	const deviations, shareOfRadius = 20, 0.3
	reach := min(g.Domain.Upper[j]-g.Domain.Lower[j], deviations*g.Spread.scales[j])
	if region.Centre != nil {
		reach = min(reach, shareOfRadius*region.Radius)
	}
	return max(reach, 1e-12) // a column of one value still needs a positive rate
}

// moveShares takes an exponentiated gradient step. No share falls so far that it
// could not grow again.
func moveShares(shares, gains []float64, rate float64) {
	const leastShare = 0.01 // of an equal share
	const largestGain = 2   // in typical gains, so that no one atom decides a step
	mean, spread := floats.Dot(shares, gains), 0.0
	for _, gain := range gains {
		spread += math.Abs(gain) / float64(len(gains))
	}
	if !(spread > 0) || math.IsInf(spread, 1) {
		return
	}
	for k, gain := range gains {
		shares[k] = max(shares[k]*math.Exp(rate*min(max((gain-mean)/spread, -largestGain), largestGain)), leastShare/float64(len(shares)))
	}
	floats.Scale(1/floats.Sum(shares), shares)
}

// relabel gives their best class to the hundredth of the atoms that gain most by it.
// More at once would overshoot.
func (g Game) relabel(a *ascent, s slopes) {
	order := make([]int, a.Atoms.Len())
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(s.improvements[b], s.improvements[a]) })
	for _, k := range order[:(len(order)+99)/100] {
		a.Atoms.Labels[k] = s.classes[k]
		a.Moments.Multipliers[k] = g.region(s.classes[k]).Multipliers()
	}
}
