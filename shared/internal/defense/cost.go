package defense

import (
	"poisonlab/shared/internal/cost"
	"poisonlab/shared/internal/method"
)

// maxUpCost is that of the noisy copies' passes, or of the host's draws for one output.
func maxUpCost(u cost.Units) float64 {
	// Adam takes about 1,000 steps of 256 rows. A row and a feature each take so many of the host's steps.
	const steps, batch, perRow, perFeature, trainings = 1000, 256, 250, 20, 3
	if u.Network || u.Outputs > 1 {
		return trainings * u.Training
	}
	return steps * u.HostValue * (batch*perRow + u.Width*perFeature)
}

// voteCost adds every model's pass over the points to that of fitting them all, for the
// usual number of partitions. Stacked models with one output share a pass.
func voteCost(u cost.Units) float64 {
	const trainings, sharing = 3, 4
	passes := usualPartitions(method.Size{Rows: int(u.Rows), Network: u.Network})
	if !u.Network && u.Outputs == 1 {
		passes /= sharing
	}
	return trainings*u.Training + passes*u.Scoring
}
