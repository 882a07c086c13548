package bilevel

import "poisonlab/shared/internal/cost"

// Cost estimates the seconds of some climbs: so many steps that may use a sample of
// the clean rows, and so many on all of them.
func Cost(u cost.Units, sampledSteps, fullSteps float64) float64 {
	// A step takes this many gradients over its rows: on a device, on the host with a
	// factor, and on the host by conjugate gradients alone.
	const onDevice, withFactor, withoutFactor = 4, 9, 30
	step := onDevice * u.Gradient
	switch {
	case u.OnHost && u.Width > wideRows:
		step = withoutFactor * u.HostGradient
	case u.OnHost:
		step = withFactor * u.HostGradient
	}
	share := float64(sampleSize(int(u.Rows), int(u.Width), int(u.Outputs))) / u.Rows
	if share < 1 || u.Width > wideRows {
		fullSteps /= 2
	}
	return step * (share*sampledSteps + fullSteps)
}

// SearchCost is the Cost of Search.
func SearchCost(u cost.Units) float64 {
	const exploringShare, improvingShare, finishingShare = 0.2, 0.6, 0.2
	starts := 3.0
	if !u.OnHost && u.Rows*u.Width*u.Outputs > largeModel {
		starts = 1
	}
	return Cost(u, (starts*exploringShare+improvingShare)*u.Steps, finishingShare*u.Steps)
}
