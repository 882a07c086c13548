package form

import (
	"maps"
	"slices"

	"poisonlab/shared/protocol"
)

// Preset is a ready-made experiment.
type Preset struct {
	Words
	draft Draft
	// gpu marks a Preset that would take days without one.
	gpu bool
}

// Draft returns a copy to edit.
func (p Preset) Draft() Draft { return maps.Clone(p.draft) }

// Matches reports whether draft is the Preset, under any name.
func (p Preset) Matches(draft Draft) bool {
	draft = maps.Clone(draft)
	delete(draft, "name")
	return maps.Equal(p.draft, draft)
}

var presets = []Preset{
	{Words: Words{"Break a digit reader", "3% poison against a linear model of MNIST."},
		draft: Draft{"data": "mnist", "budget": "3"}},
	{Words: Words{"Poison in real pixels", "Valid images only, against part of MNIST."},
		draft: Draft{"data": "mnist", "budget": "3", "clip": Yes, "limit": "10000", "steps": "300"}},
	{Words: Words{"Find the threshold", "Sweep the budget across τ for one target."},
		draft: Draft{"data": "mnist-17", "budget": "8", Sweep: Yes, Budgets: "1, 2, 4, 6, 8, 12"}},
	{Words: Words{"Fight back with Sever", "See which poison a filter catches."},
		draft: Draft{"data": "mnist", "budget": "3", "clip": Yes, "limit": "10000", "steps": "300", "defense": "sever"}},
	{Words: Words{"Attack a network", "3% poison against an MLP with clipped gradients, on part of MNIST."},
		draft: Draft{"data": "mnist", "model": "mlp", "budget": "3", "limit": "12000", "steps": "30", "target_steps": "5", "gradient_clip": "1"}},
	{Words: Words{"Colour photographs", "A ResNet-18 on CIFAR-10, as in the paper."},
		draft: Draft{"data": "cifar10", "model": "resnet18", "budget": "3"}, gpu: true},
	{Words: Words{"A quick check", "Two Gaussians, done in a moment."},
		draft: Draft{"data": "gaussian", "budget": "10"}},
	{Words: Words{"Poison clothes", "3% poison against a linear model, on part of Fashion-MNIST."},
		draft: Draft{"data": "fashion-mnist", "budget": "3", "limit": "10000"}},
	{Words: Words{"A sweep in the plane", "Cross τ on the OR table, in a moment."},
		draft: Draft{"data": "or", "budget": "10", Sweep: Yes, Budgets: "2, 5, 10, 20, 40"}},
}

// Presets returns the first few that a server can run.
func Presets(server protocol.Server) (offered []Preset) {
	const most = 6
	for _, p := range presets {
		if slices.Contains(server.Choices["data"], p.draft["data"]) && (!p.gpu || slices.Contains(server.Choices["device"], "cuda")) {
			offered = append(offered, p)
		}
	}
	return offered[:min(len(offered), most)]
}

// First returns the Draft that an empty form begins with.
func First(server protocol.Server) Draft {
	if offered := Presets(server); offered != nil {
		return offered[0].Draft()
	}
	return Draft{}
}
