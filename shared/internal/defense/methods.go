package defense

import (
	"poisonlab/shared/internal/cost"
	"poisonlab/shared/internal/method"
	"poisonlab/shared/internal/progress"
)

// Method is one defense.
type Method struct {
	method.Row
	// NeedsClasses says that it has no form for regression.
	NeedsClasses bool
	// Filters says that it removes points.
	Filters bool
	Apply   func(progress.Monitor, Case) (Outcome, error)
}

// Methods lists the defenses.
var Methods = []Method{
	{
		Row: method.Row{
			Name: "range", Title: "Range check",
			About: "Drops every point with a feature outside the valid range.",
			Cost:  cost.Trainings(1),
		},
		Filters: true, Apply: checkRange,
	},
	{
		Row: method.Row{
			Name: "sever", Title: "Sever",
			About: "Drops the points whose gradients stand out most in their class.",
			Cost:  cost.Trainings(3),
		},
		Filters: true, Apply: sever,
	},
	{
		Row: method.Row{
			Name: "influence", Title: "Influence",
			About: "Drops the points that sway the model most.",
			Cost:  cost.Trainings(2),
		},
		Filters: true, Apply: screenInfluence,
	},
	{
		Row: method.Row{
			Name: "maxup", Title: "MaxUp",
			About: "Trains on the worst of several noisy copies of each point.",
			Cost:  cost.Trainings(3),
		},
		Apply: maxUp,
	},
	{
		Row: method.Row{
			Name: "dpa", Title: "DPA",
			About: "Lets models trained on separate parts vote, which certifies some accuracy.",
			Keys:  []method.Key{{Name: "partitions", High: 1e5, DefaultFor: usualPartitions}},
			Cost:  cost.Trainings(3),
		},
		NeedsClasses: true, Apply: partitionAndVote,
	},
}

// usualPartitions gives the paper's 1,200 on MNIST for a linear model. A network
// needs more points in each, and a small table still gets enough votes to count.
func usualPartitions(size method.Size) float64 {
	const linearRows, networkRows, fewestRows, enoughVotes = 50, 1200, 10, 21
	rowsEach := linearRows
	if size.Network {
		rowsEach = networkRows
	}
	return float64(max(size.Rows/rowsEach, min(size.Rows/fewestRows, enoughVotes), 1))
}
