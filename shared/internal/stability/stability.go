// Package stability measures the curvature of the poisoned loss at a target. Poison
// that cancels the gradient there makes it a stationary point, but only a minimum
// draws training in: from a saddle it slides away.
package stability

import (
	"math/rand/v2"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
)

const (
	// Steps is how many products Lanczos takes. The ends of a spectrum converge first.
	Steps = 20
	// productPasses is the cost of a point's Hessian product, in training passes.
	productPasses = 3
	// The search uses between fewestRows and mostRows, however long training takes.
	fewestRows, mostRows = 32, 4000
)

// Curvature describes the Hessian of the poisoned objective.
type Curvature struct {
	// Least is the curvature along one direction, on all the points. The least
	// eigenvalue is no greater, so a negative value proves a saddle, and a positive
	// one does not prove a minimum.
	Least float64
	// Greatest estimates the greatest eigenvalue, from the points that were searched.
	Greatest float64
	// Rows counts those points.
	Rows int
}

// Rows returns how many points make the search as costly as training on count points.
func Rows(count, epochs int) int {
	return min(max(count*epochs/(Steps*productPasses), fewestRows), mostRows)
}

// Measure looks for the direction of least curvature on about rows of the points, and
// then measures that direction on all of them.
func Measure(m progress.Monitor, p engine.Problem, clean engine.Set, poison dataset.Points, theta []float64, rows int, seed uint64) (Curvature, error) {
	random := engine.Random(seed, "curvature", 0)
	all := clean.With(poison)
	searched := sample(all, clean.Len(), rows, random)
	found, err := progress.Once(m.Part("search").Named("Lanczos"), func(m progress.Monitor) (spectrum, error) {
		h, err := openHessian(p, searched, theta)
		if err != nil {
			return spectrum{}, err
		}
		defer h.close()
		return lanczos(m, h, Steps, random)
	})
	curvature := Curvature{Least: found.Least, Greatest: found.Greatest, Rows: searched.Len()}
	if err != nil || searched.Len() == all.Len() {
		return curvature, err
	}
	curvature.Least, err = progress.Once(m.Part("all").Named("curvature"), func(m progress.Monitor) (float64, error) {
		h, err := openHessian(p, all, theta)
		if err != nil {
			return 0, err
		}
		defer h.close()
		h.AfterChunk = func(done int) { m.Report(progress.At(done, all.Len())) }
		return h.rayleigh(found.Direction)
	})
	return curvature, err
}

// sample draws rows points from a set whose first clean points are the clean ones, and
// weighs them so that each part keeps its mass. The poison gets up to half of them: it
// is a small part of the mass, but its gradient is as large as all the rest.
func sample(all engine.Set, clean, rows int, random *rand.Rand) engine.Set {
	if all.Len() <= rows {
		return all
	}
	poison := all.Len() - clean
	fromPoison := min(poison, max(rows/2, rows-clean))
	var chosen []int
	var weights []float64
	for _, part := range []struct{ first, count, drawn int }{{0, clean, rows - fromPoison}, {clean, poison, fromPoison}} {
		for _, i := range random.Perm(part.count)[:part.drawn] {
			chosen = append(chosen, part.first+i)
			weights = append(weights, all.Weight(part.first+i)*float64(part.count)/float64(part.drawn))
		}
	}
	set := all.Select(chosen)
	set.Weights = weights
	return set
}
