package target

import (
	"poisonlab/shared/internal/bilevel"
	"poisonlab/shared/internal/cost"
	"poisonlab/shared/internal/method"
	"poisonlab/shared/internal/progress"
)

// Method is one way to make a target.
type Method struct {
	method.Row
	// Budgeted says that the target depends on the poison's number and mass.
	Budgeted bool
	Make     func(progress.Monitor, Request) (Target, error)
}

// Methods lists them.
var Methods = []Method{
	{
		Row: method.Row{
			Name: "auto", Title: "Automatic",
			About: "A harmful model, chosen to suit the budget.",
			Cost:  searchCost,
		},
		Budgeted: true, Make: fitBudget,
	},
	{
		Row: method.Row{
			Name: "gradpc", Title: "GradPC",
			About: "The clean weights, moved in the direction that hurts most.",
			Keys:  distance(1),
		},
		Make: gradPC,
	},
	{
		Row: method.Row{
			Name: "randompc", Title: "RandomPC",
			About: "The clean weights plus Gaussian noise.",
			Keys:  distance(0.1),
		},
		Make: randomPC,
	},
	{
		Row: method.Row{
			Name: "randompc-matched", Title: "RandomPC, matched",
			About: "Gaussian noise of the same length as GradPC's move.",
			Keys:  distance(1),
		},
		Make: matchedRandomPC,
	},
	{
		Row: method.Row{
			Name: "label-flip", Title: "Label flipping",
			About: "The model that mislabelled copies would give.",
			Cost:  cost.Trainings(1),
		},
		Budgeted: true, Make: flipLabels,
	},
}

// distance is the key of a method that moves the clean weights by ε_w.
func distance(usual float64) []method.Key {
	return []method.Key{{Name: "eps_w", Default: usual}}
}

// searchCost counts a few candidates, and for a network their brief attacks, all
// on a part of the data.
func searchCost(u cost.Units) float64 {
	// Sharpening an unclipped model with one output takes several hundred gradients.
	const setUp, scrambling, sharpening = 3, 15, 600
	switch {
	case u.Network:
	case u.Clip:
		return bilevel.SearchCost(u) + u.Training
	case u.Outputs == 1 && u.OnHost:
		return sharpening * u.HostGradient
	case u.Outputs == 1:
		return sharpening * u.Gradient
	default:
		return scrambling * u.Gradient
	}
	share := min(float64(LadderPoints(u.Flops))/u.Rows, 1)
	return share * float64(len(ladder)) * (setUp*u.Gradient + u.Steps*u.PoisonGradient)
}
