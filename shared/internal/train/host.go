package train

import (
	"math"
	"slices"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/linear"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/tensor"
)

// OnHost reports whether Run converges with package linear, and not on the device.
func OnHost(p engine.Problem, set engine.Set) bool { return HostConverges(p) && p.PrefersHost(set) }

// HostConverges reports whether p has one minimiser, which any solver would find.
// Otherwise the path decides the model, and that is the same L-BFGS at every size.
func HostConverges(p engine.Problem) bool { return p.Decay > 0 && p.Loss != tensor.Dichotomy }

// newtonSteps is about how many steps the host takes, for the progress bar.
const newtonSteps = 12

func fitOnHost(m progress.Monitor, p engine.Problem, set engine.Set, start []float64, steps int, probe Probe) (Fit, error) {
	options := linear.Options{From: linear.Fit{Theta: start}, MaxSteps: steps}
	options.Report = func(step int, objective float64, theta []float64) {
		report(m, step, newtonSteps, objective, probe, func() []float64 { return slices.Clone(theta) })
	}
	fit, err := p.Linear(set.MergeCopies()).Fit(options)
	if math.IsNaN(fit.Gap) {
		fit.Gap = 0
	}
	return Fit{
		Theta: fit.Theta, Stopped: Stop(fit.Stopped), Steps: fit.Steps,
		Loss: fit.Objective, GradientNorm: fit.GradientNorm, Gap: fit.Gap,
	}, err
}
