package bilevel

import "poisonlab/shared/internal/cost"

// Cost estimates the seconds of some climbs: so many steps that may use a sample of
// the clean rows, and so many on all of them.
func Cost(u cost.Units, sampledSteps, fullSteps float64) float64 {
	// A step takes this many gradients over its rows: on a device, on the host with a
	// factor, and on the host by conjugate gradients alone.
	const onDevice, withFactor, withoutFactor = 4, 12, 50
	// With no fresh sample in each round, the follower starts at its answer and needs half.
	const withSameRows = withFactor / 2
	share := float64(sampleSize(int(u.Rows), int(u.Width), int(u.Outputs))) / u.Rows
	step := onDevice * u.Gradient
	switch {
	case u.OnHost && u.Width > wideRows:
		step = withoutFactor * u.HostGradient
	case u.OnHost && share >= 1:
		step = withSameRows * u.HostGradient
	case u.OnHost:
		step = withFactor * u.HostGradient
	}
	return step * (share*sampledSteps + fullSteps)
}

// SearchCost is the Cost of Search, by the lengths of its phases.
func SearchCost(u cost.Units) float64 {
	const starts = 3
	steps := int(u.Steps) * patience(u.Rows*u.Width*u.Outputs)
	if !u.OnHost && u.Rows*u.Width*u.Outputs > largeModel {
		first, last := approaching(steps, int(u.Outputs)), finishingLarge(steps, int(u.Outputs))
		if last.corrected {
			// Measuring a remainder costs about half a step on all the rows.
			return Cost(u, float64(first.steps+last.steps), float64(last.steps)/correctedSteps/2)
		}
		return Cost(u, float64(first.steps), float64(last.steps))
	}
	// Finishing takes a tenth of the steps wherever its time matters.
	return Cost(u, float64(starts*exploring(steps, 0).steps+improving(steps).steps), float64(steps)/10)
}
