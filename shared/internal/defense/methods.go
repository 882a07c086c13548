package defense

import (
	"poisonlab/shared/internal/cost"
	"poisonlab/shared/internal/gate"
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
	// Gate, if set, is the kind of gate that Case must bring. Only added points face it.
	Gate  string
	Apply func(progress.Monitor, Case) (Outcome, error)
}

// The keys that say how much a defense removes.
const (
	Keep   = "keep"
	Oracle = "oracle"
)

var (
	keepKey    = method.Key{Name: Keep, Low: 0.01, High: 1, Default: gate.DefaultKeep}
	filterKeys = []method.Key{keepKey, {Name: Oracle}}
)

// Methods lists the defenses.
var Methods = []Method{
	{
		Row: method.Row{
			Name: "range", Title: "Range check",
			About: "Drops every point with a feature outside the valid range.",
			Cost:  cost.Trainings(1),
		},
		Filters: true, Gate: gate.Range, Apply: checkRange,
	},
	{
		Row: method.Row{
			Name: "sphere", Title: "Sphere",
			About: "Turns away added points that lie far from the trusted mean of their class.",
			Keys:  []method.Key{keepKey},
			Cost:  cost.Trainings(1),
		},
		Filters: true, Gate: gate.Sphere, Apply: applyGate,
	},
	{
		Row: method.Row{
			Name: "slab", Title: "Slab",
			About: "Turns away what the sphere does, and added points that lie far along the line between the classes' means.",
			Keys:  []method.Key{keepKey},
			Cost:  cost.Trainings(1),
		},
		NeedsClasses: true, Filters: true, Gate: gate.Slab, Apply: applyGate,
	},
	{
		Row: method.Row{
			Name: "loss", Title: "Loss",
			About: "Drops the points that the poisoned model fits worst.",
			Keys:  filterKeys,
			Cost:  cost.Trainings(1),
		},
		Filters: true, Apply: dropLosses,
	},
	{
		Row: method.Row{
			Name: "sever", Title: "Sever",
			About: "Drops the points whose gradients stand out most in their class.",
			Keys:  filterKeys,
			Cost:  cost.Trainings(3),
		},
		Filters: true, Apply: sever,
	},
	{
		Row: method.Row{
			Name: "influence", Title: "Influence",
			About: "Drops the points that sway the model most.",
			Keys:  filterKeys,
			Cost:  cost.Trainings(2),
		},
		Filters: true, Apply: screenInfluence,
	},
	{
		Row: method.Row{
			Name: "maxup", Title: "MaxUp",
			About: "Trains on the worst of several noisy copies of each point.",
			Cost:  maxUpCost,
		},
		Apply: maxUp,
	},
	{
		Row: method.Row{
			Name: "dpa", Title: "DPA",
			About: "Lets models trained on separate parts vote, which certifies some accuracy.",
			Keys:  []method.Key{{Name: "partitions", High: 1e5, DefaultFor: usualPartitions}},
			Cost:  voteCost,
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
