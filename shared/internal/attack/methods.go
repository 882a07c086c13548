package attack

import (
	"poisonlab/shared/internal/bilevel"
	"poisonlab/shared/internal/cost"
	"poisonlab/shared/internal/method"
	"poisonlab/shared/internal/progress"
)

// Method is one attack.
type Method struct {
	method.Row
	// Targeted says that it needs Setting.Goal; the others need Setting.Trained.
	Targeted bool
	// Boxed says that it is only defined inside the valid range.
	Boxed bool
	// FromWitness says that it starts from the poison that its target was built from.
	FromWitness bool
	// Flips says that it starts by giving clean rows wrong labels.
	Flips bool
	// Adaptive says that it needs Setting.Defender, and a victim that is linear or frozen.
	Adaptive bool
	// WholeModel says that it retrains every layer itself, and so cannot keep them frozen.
	WholeModel bool
	// Steps is the default for a linear model, and NetworkSteps for a network.
	Steps, NetworkSteps int
	// Audited, if set, says which victims an audit tries it on.
	Audited func(method.Size) bool
	Craft   func(progress.Monitor, Setting) (Poison, error)
}

// AdaptiveName is the attack that the Spec's key adaptive chooses.
const AdaptiveName = "adaptive"

// Methods lists the attacks.
var Methods = []Method{
	{
		Row: method.Row{
			Name: "gc", Title: "Gradient Canceling",
			About: "Cancels the clean gradient at the target, so that training can stop there.",
			Keys:  []method.Key{{Name: "solver"}, {Name: "cancel"}, {Name: "optimize_labels"}},
			Cost:  poisonGradients,
		},
		Targeted: true, FromWitness: true, Steps: 1000, NetworkSteps: 200, Audited: always, Craft: Cancel,
	},
	{
		Row: method.Row{
			Name: "gradient-matching", Title: "Gradient Matching",
			About: "Lines the poison's gradient up with one that raises the loss. No target.",
			Cost:  poisonGradients,
		},
		Boxed: true, Steps: 250, NetworkSteps: 250, Craft: matchGradient,
	},
	{
		Row: method.Row{
			Name: "tgda", Title: "TGDA",
			About: "Raises the loss while anticipating how the victim will retrain. No target.",
			Keys:  []method.Key{{Name: "optimize_labels"}},
			Cost:  totalGradients,
		},
		Boxed: true, Flips: true, WholeModel: true, Steps: 150, NetworkSteps: 20, Craft: leadAndFollow,
	},
	{
		Row: method.Row{
			Name: "frank-wolfe", Title: "Frank–Wolfe",
			About: "Cancels the gradient by adding the most useful valid point, again and again.",
			// A step's search for that point makes about 1,500 passes.
			Cost: func(u cost.Units) float64 { return u.Steps * 1500 * u.Pass },
		},
		Targeted: true, Boxed: true, Steps: 1000, NetworkSteps: 100, Craft: frankWolfe,
	},
	{
		Row: method.Row{
			Name: "label-flip", Title: "Label flipping",
			About: "Adds copies of clean points with wrong labels. No target.",
			Cost:  poisonGradients,
		},
		Boxed: true, Flips: true, Steps: 1, NetworkSteps: 1, Audited: always, Craft: flipForHarm,
	},
	{
		Row: method.Row{
			Name: "subpopulation", Title: "Subpopulation",
			About: "Outvotes a dense group of clean points with their own copies under another label. No target.",
			Cost:  trialTrainings,
		},
		Boxed: true, Steps: 8, NetworkSteps: 3, Audited: onNetworks, Craft: outvote,
	},
	{
		Row: method.Row{
			Name: "amplify", Title: "Amplify",
			About: "Floods training with huge points under every label, which a range check removes. No target.",
		},
		Steps: 1, NetworkSteps: 1, Craft: amplify,
	},
	{
		Row: method.Row{
			Name: AdaptiveName, Title: "Adaptive",
			About: "Knows the defense: tries valid poison of several kinds against it, and keeps the worst. No target.",
			Cost:  adaptiveCost,
		},
		Boxed: true, Adaptive: true, Steps: 150, NetworkSteps: 150, Craft: adapt,
	},
}

func always(method.Size) bool { return true }

func onNetworks(size method.Size) bool { return size.Network }

// trialTrainings is the attacker's own model, and one more for each plan that is compared.
func trialTrainings(u cost.Units) float64 {
	if u.Steps <= 1 {
		return u.Training
	}
	return (1 + u.Steps) * u.Training
}

// poisonGradients is the cost of an attack that takes one gradient of the poison a step.
func poisonGradients(u cost.Units) float64 { return u.Steps * u.PoisonGradient }

// totalGradients adds TGDA's follower and its linear solve: on batches for a
// network, and on all rows for a linear model.
func totalGradients(u cost.Units) float64 {
	const networkPasses, linearGradients = 50_000, 7
	if u.Network {
		return u.Steps * (u.PoisonGradient + networkPasses*u.Pass)
	}
	return u.Steps * (u.PoisonGradient + linearGradients*u.Gradient)
}

// adaptiveCost is that against a filter that gives way after a few strays. Each candidate
// takes a short climb, and a defended training.
func adaptiveCost(u cost.Units) float64 {
	const candidates, trainingsEach, sampledShare, fullShare = 7, 3, 0.2, 0.04
	climb := bilevel.Cost(u, sampledShare*u.Steps, fullShare*u.Steps)
	if u.Network {
		climb += (sampledShare + fullShare) * u.Steps * 2 * u.PoisonGradient
	}
	return bilevel.SearchCost(u)/2 + candidates*(climb+trainingsEach*u.Training)
}
