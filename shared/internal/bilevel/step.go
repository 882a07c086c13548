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

// enter moves the atoms to the nearest allowed rows, and starts their moments.
func (c *climber) enter() {
	a := c.Atoms
	c.Moments = moments{First: make([]float64, len(a.Values)), Second: make([]float64, len(a.Values))}
	projection := feasible.Projection{Domain: c.Domain}
	rates := slices.Repeat([]float64{1}, a.width())
	for k, label := range a.Labels {
		x, region := a.row(k), c.region(label)
		projection.Project(x, slices.Clone(x), rates, region, region.Multipliers())
		c.Moments.Multipliers = append(c.Moments.Multipliers, region.Multipliers())
		if c.regression() {
			a.Labels[k] = min(max(label, c.Labels[0]), c.Labels[1])
		}
	}
}

// move takes one step of every atom's features, label and share.
func (c *climber) move(s slopes) {
	// A share must be able to grow twentyfold within a short climb.
	const shareRate = 3
	rate := c.phase.rateAt(c.Step)
	// The last third of the steps let the features settle.
	settled := c.phase.final && (!c.Large() || c.Domain.Grid != nil)
	if c.Net.Outputs > 1 && !settled && c.Step < c.phase.steps*2/3 {
		c.relabel(s)
	}
	c.moveFeatures(s, rate)
	if c.phase.final {
		return
	}
	// An atom for each row has no share to move.
	if c.Net.Outputs == 1 || !c.Large() || c.Atoms.Len() < c.Count {
		moveShares(c.Atoms.Shares, s.gains, shareRate*rate)
	}
	if c.regression() {
		for k, slope := range s.labels {
			label := c.Atoms.Labels[k] + math.Copysign(rate*(c.Labels[1]-c.Labels[0]), slope)
			c.Atoms.Labels[k] = min(max(label, c.Labels[0]), c.Labels[1])
		}
	}
}

// moveFeatures takes an Adam step, and projects it in Adam's own metric.
func (c *climber) moveFeatures(s slopes, rate float64) {
	const operationsPerFeature = 10
	width := c.Atoms.width()
	// Each class's region has its own longest step in each feature.
	longest := make([][]float64, c.Classes())
	for class := range longest {
		longest[class] = make([]float64, width)
		for j := range width {
			longest[class][j] = rate * c.reach(j, c.region(float64(class)))
		}
	}
	engine.InParallel(c.Atoms.Len(), operationsPerFeature*width, func(first, end int) {
		projection := feasible.Projection{Domain: c.Domain, Done: c.Rounded}
		wanted, rates := make([]float64, width), make([]float64, width)
		for k := first; k < end; k++ {
			label := c.Atoms.Labels[k]
			if c.adam(wanted, rates, k, s.features[k*width:(k+1)*width], longest[c.class(label)]) {
				projection.Project(c.Atoms.row(k), wanted, rates, c.region(label), c.Moments.Multipliers[k])
			}
		}
	})
}

// adam updates atom k's moments, and sets the point that its step asks for and the
// step's rates. It reports false if the slopes give no direction.
func (c *climber) adam(wanted, rates []float64, k int, slopes, longest []float64) bool {
	// The memory is short, since the victim changes under the poison at every step.
	firstDecay, secondDecay := 0.75, 0.95
	if c.numerous() {
		firstDecay = 0.6 // so many atoms average out each other's noise
	}
	// A feature whose slopes are under this share of the typical ones moves less.
	const faint = 0.02
	firstGain := 1 / (1 - math.Pow(firstDecay, float64(c.Step+1)))
	secondGain := 1 / (1 - math.Pow(secondDecay, float64(c.Step+1)))
	width := len(slopes)
	first, second := c.Moments.First[k*width:][:width], c.Moments.Second[k*width:][:width]
	for j, slope := range slopes {
		first[j] = firstDecay*first[j] + (1-firstDecay)*slope
		second[j] = secondDecay*second[j] + (1-secondDecay)*slope*slope
	}
	typical := math.Sqrt(floats.Sum(second) * secondGain / float64(width))
	if !(typical > 0) || math.IsInf(typical, 1) {
		return false
	}
	for j, x := range c.Atoms.row(k) {
		rates[j] = longest[j] / (math.Sqrt(second[j]*secondGain) + faint*typical)
		wanted[j] = x + rates[j]*first[j]*firstGain
	}
	return true
}

// reach is the yardstick of feature j's steps: its range, unless that comes from a few
// outliers, as with counts, or a sphere leaves much less room.
func (c *climber) reach(j int, region feasible.Region) float64 {
	const deviations, shareOfRadius = 20, 0.3
	reach := min(c.Domain.Upper[j]-c.Domain.Lower[j], deviations*c.Spread.scales[j])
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

// relabel gives their best class to the few atoms that gain most by it. More at once
// would overshoot.
func (c *climber) relabel(s slopes) {
	percent := 1
	if c.numerous() {
		percent = 6
	}
	order := make([]int, c.Atoms.Len())
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(s.improvements[b], s.improvements[a]) })
	for _, k := range order[:(len(order)*percent+99)/100] {
		c.Atoms.Labels[k] = s.classes[k]
		c.Moments.Multipliers[k] = c.region(s.classes[k]).Multipliers()
	}
}
