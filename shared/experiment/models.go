package experiment

import (
	"cmp"
	"slices"

	"poisonlab/shared/advice"
	"poisonlab/shared/internal/method"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/train"
)

// modelRow describes one of package model's architectures, and how it is trained
// unless the Spec says otherwise.
type modelRow struct {
	method.Row
	usual usualTraining
}

type usualTraining struct {
	trainer       string
	epochs, batch int
	schedule      string
	sgdRate       float64
	momentum      float64
	decay         float64
	augment       bool
}

// The linear model's stochastic settings and the small networks' optimiser are
// the paper's; the ResNets have the usual CIFAR recipe.
var models = []modelRow{
	{
		method.Row{Name: linearModel, Title: "Linear", About: "Convex: a canceled gradient decides the outcome."},
		usualTraining{trainer: train.ToConvergence, epochs: 100, batch: 10_000, schedule: "constant", sgdRate: 0.1, decay: 1e-3},
	},
	{
		method.Row{Name: mlpModel, Title: "MLP", About: "Dense layers, by default three."},
		usualTraining{trainer: "adadelta", epochs: 6, batch: 64, schedule: "decay", sgdRate: 0.05, momentum: 0.9},
	},
	{
		method.Row{Name: "cnn", Title: "CNN", About: "Two convolutions and two dense layers."},
		usualTraining{trainer: "adadelta", epochs: 4, batch: 64, schedule: "decay", sgdRate: 0.05, momentum: 0.9},
	},
	{method.Row{Name: "resnet18", Title: "ResNet-18", About: "Training it needs a GPU."}, cifarTraining},
	{method.Row{Name: "resnet34", Title: "ResNet-34", About: "Training it needs a GPU."}, cifarTraining},
}

var cifarTraining = usualTraining{
	trainer: "sgd", epochs: 200, batch: 128, schedule: "cosine", sgdRate: 0.1, momentum: 0.9, decay: 5e-4, augment: true,
}

// ownMLPTraining is for an mlp of the user's own widths, which is mostly a small one
// on a table. The paper's six epochs would leave that untrained, so its epochs wait
// for the size of the data.
var ownMLPTraining = usualTraining{trainer: "adam", batch: 64, schedule: "cosine", sgdRate: 0.05, momentum: 0.9}

func (s Spec) ownWidths() bool {
	return s.Hidden != nil && !slices.Equal(s.Hidden, model.PaperWidths())
}

// fillOwnMLP fills in what such an mlp's defaults left open.
func fillOwnMLP(s *Spec, rows int) {
	// Adam at its usual rate needs a few thousand steps. The cap keeps a tiny table
	// from being learnt by heart.
	const steps, fewestEpochs, mostEpochs = 3000, 10, 300
	if !s.ownWidths() {
		return
	}
	perEpoch := (rows + s.BatchSize - 1) / s.BatchSize
	s.Epochs = cmp.Or(s.Epochs, min(max(steps/perEpoch, fewestEpochs), mostEpochs))
	s.Activation = cmp.Or(s.Activation, model.UsualActivation(s.Hidden))
}

// checkVictim checks an mlp's shape and the class weights.
func checkVictim(s Spec) error {
	const widest = 1 << 14 // two such layers have a gigabyte of weights between them
	switch {
	case s.Model != mlpModel && (s.Hidden != nil || s.Activation != ""):
		return badInput("%v and %v shape an mlp: add %v, or drop them", advice.Drop("hidden"), advice.Drop("activation"), advice.Set("model", mlpModel))
	case s.Hidden != nil && (len(s.Hidden) == 0 || len(s.Hidden) > model.MostLayers || slices.Min(s.Hidden) < 1 || slices.Max(s.Hidden) > widest):
		return badInput("%v needs from 1 to %d widths, each from 1 to %d, such as 64,32", advice.Key("hidden"), model.MostLayers, widest)
	}
	_, err := listedClassWeights(s.ClassWeight)
	return err
}

// rate is a trainer's first step size. Adam's and Adadelta's are PyTorch's defaults.
func (u usualTraining) rate(trainer string) float64 {
	return map[string]float64{"sgd": u.sgdRate, "adam": 1e-3, "adadelta": 1}[trainer]
}
