package verify

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
)

// classWeights multiply the loss of each class's points. Nil means 1.
type classWeights []float64

// classWeightsOf works out a Spec's setting afresh. Balanced weights are n/(c·n_y),
// over the classes that have training rows.
func classWeightsOf(setting string, d *dataset.Dataset) (w classWeights, err error) {
	switch setting {
	case "", "none":
		return nil, nil
	case "balanced":
		w = make(classWeights, len(d.Classes))
		for i := 0; i < d.Train.Len() && len(w) > 0; i++ {
			w[int(d.Train.Labels[i])] += d.Train.Weight(i)
		}
		each := d.Train.Mass() / float64(floats.Count(func(mass float64) bool { return mass > 0 }, w))
		for class, mass := range w {
			w[class] = 1
			if mass > 0 {
				w[class] = each / mass
			}
		}
	default:
		for item := range strings.SplitSeq(setting, ",") {
			weight, _ := strconv.ParseFloat(strings.TrimSpace(item), 64) // Resolve has checked it
			w = append(w, weight)
		}
	}
	if len(w) == 0 || len(w) != len(d.Classes) {
		return nil, errors.New("the class weights do not fit the data's classes")
	}
	return w, nil
}

// of takes a class number, or −1 for the first of two.
func (w classWeights) of(label float64) float64 {
	if w == nil {
		return 1
	}
	return w[int(max(label, 0))]
}

func (w classWeights) largest() float64 {
	if w == nil {
		return 1
	}
	return slices.Max(w)
}

// slope is ∂(w_y·ℓ)/∂h for one output.
func (c boundsChecker) slope(h, y float64) float64 {
	return c.victim.classWeights.of(y) * slopes[c.Result.Spec.Loss](h, y)
}
