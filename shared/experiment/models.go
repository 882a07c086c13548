package experiment

import (
	"poisonlab/shared/internal/method"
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
		method.Row{Name: "mlp", Title: "MLP", About: "Dense layers, by default three."},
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

// rate is a trainer's first step size. Adam's and Adadelta's are PyTorch's defaults.
func (u usualTraining) rate(trainer string) float64 {
	return map[string]float64{"sgd": u.sgdRate, "adam": 1e-3, "adadelta": 1}[trainer]
}
