package reproduce

import (
	"poisonlab/shared/experiment"
)

// The attacks that the sets use.
const (
	canceling = "gc"
	tgda      = "tgda"
	matching  = "gradient-matching"
)

// Attacks lists the values of Options.Attacks.
func Attacks() []string { return []string{canceling, tgda, matching} }

// victim is a model and its data, at one scale.
type victim struct {
	experiment.Spec
	title string
	// rank orders victims by cost.
	rank  int
	seeds int
	// epsW makes the paper's GradPC target for this model.
	epsW float64
	// points is the size of the official training set.
	points int
	// steps shortens attacks. Its keys are attacks, and for gc its solvers.
	steps map[string]int
	// frozenIfDefended freezes the features against every defense but MaxUp. That
	// takes a thousand noisy steps in place of convergence, which briefMaxUp cuts.
	frozenIfDefended, briefMaxUp bool
	// slow lists the attacks that would take a CPU too long.
	slow []string
}

// scale is how large the experiments are.
type scale struct {
	// models has the paper's five, in the order of its rows.
	models  []*victim
	mnist17 *victim
}

const (
	quick = "quick"
	paper = "paper"
)

// usualMaxBudget stops a large τ from asking for more poison than memory holds.
const usualMaxBudget = 30

// Scales lists the values of Options.Scale.
func Scales() []string { return []string{quick, paper} }

func scaleNamed(name string) scale {
	model := func(rank int, title, data, name string, points int, epsW float64) *victim {
		return &victim{Spec: experiment.Spec{Data: data, Model: name}, title: title, rank: rank, seeds: 3, epsW: epsW, points: points}
	}
	s := scale{
		models: []*victim{
			model(1, "linear", "mnist", "linear", 60_000, 1),
			model(2, "mlp", "mnist", "mlp", 60_000, 0.5),
			model(3, "cnn", "mnist", "cnn", 60_000, 0.5),
			model(4, "resnet18, CIFAR-10", "cifar10", "resnet18", 50_000, 0.5),
			model(5, "resnet34, TinyImageNet", "tiny-imagenet", "resnet34", 100_000, 0.5),
		},
		mnist17: model(1, "linear, MNIST-17", "mnist-17", "linear", 13_007, 0),
	}
	s.models[3].slow, s.models[4].slow = Attacks(), Attacks()
	if name == quick {
		s.shrink()
	}
	return s
}

// quickDecay is for linear models and heads. With hardly more points than features,
// the usual penalty leaves them slow to converge.
const quickDecay = 0.03

// shrink sets sizes by what two cores can do in minutes, and by nothing else.
func (s *scale) shrink() {
	linear := s.models[0]
	mlp := s.models[1]
	cnn := s.models[2]
	resnet18 := s.models[3]
	resnet34 := s.models[4]
	linear.cut(1000, 1000, 0, map[string]int{"exact": 50, "lbfgs": 30, "adam": 50, "sgd": 100, tgda: 10, matching: 30})
	s.mnist17.cut(500, 500, 0, map[string]int{"exact": 50})
	mlp.cut(400, 500, 3, map[string]int{"adam": 8, tgda: 1, matching: 8})
	cnn.cut(150, 200, 3, map[string]int{"adam": 4, tgda: 1, matching: 4})
	resnet18.cut(60, 60, 1, map[string]int{"exact": 20, "adam": 3, tgda: 1, matching: 1})
	resnet34.cut(20, 20, 1, map[string]int{"exact": 20, tgda: 1, matching: 1})
	linear.seeds = 2
	linear.WeightDecay = new(quickDecay)
	linear.briefMaxUp = true
	mlp.BatchSize, cnn.BatchSize = 32, 16
	mlp.frozenIfDefended, cnn.frozenIfDefended = true, true
	for _, resnet := range []*victim{resnet18, resnet34} {
		// TGDA differentiates through training, so it cannot use frozen features.
		resnet.Frozen, resnet.slow = true, []string{tgda}
	}
}

func (v *victim) cut(train, test, epochs int, steps map[string]int) {
	v.Limit = train
	v.TestLimit = test
	v.Epochs = epochs
	v.steps = steps
	v.seeds = 1
}

// synthetic is a linear model on one of the small built-in sets, at any scale.
func synthetic(data string) *victim {
	return &victim{Spec: experiment.Spec{Data: data, Model: "linear"}, title: data, seeds: 1}
}

func (s scale) mnist() []*victim { return s.models[:3] }
