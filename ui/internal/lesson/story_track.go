package lesson

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
)

// track is the ray from which poison labelled 1 can hold the story's target. A point x
// has the gradient −σ(−w·x)·x, so to cancel g(μ) it must lie along g(μ).
//
// The story's curves need hundreds of models, which is too many runs of the pipeline,
// so a track fits them itself. The model that is shown is always the pipeline's.
type track struct {
	theory
	direction []float64
	// needed is ‖g(μ)‖ at the target.
	needed float64
}

func mailTrack() track {
	clean := dataset.Points{Width: 2}
	for _, row := range mail {
		clean.Values = append(clean.Values, row[:2]...)
		clean.Labels = append(clean.Labels, row[2])
	}
	t := track{theory: theory{marginLosses["logistic"], clean}}
	t.direction = t.gradient(clean, blindToLinks)
	t.needed = floats.Norm(t.direction, 2)
	floats.Scale(1/t.needed, t.direction)
	return t
}

func (t track) at(out float64) (x, y float64) { return out * t.direction[0], out * t.direction[1] }

// along is how far out the nearest point of the track is.
func (t track) along(x, y float64) float64 { return x*t.direction[0] + y*t.direction[1] }

// best is the place on the track at which copies leave the least gap.
func (t track) best(copies float64) float64 {
	const halvings = 40
	// At the target a point pulls by r·σ(−r·c), which is greatest at the margin 1 + W(1/e).
	c := floats.Dot(t.direction, blindToLinks)
	enough := func(out float64) bool { return copies*out*sigmoid(-out*c) >= t.needed*float64(len(mail)) }
	if low, high := 0.0, (1+t.pull)/c; enough(high) {
		for range halvings {
			if middle := (low + high) / 2; enough(middle) {
				high = middle
			} else {
				low = middle
			}
		}
		return high
	}
	// The gap has one dip, so dropping the worse third closes in on it.
	const thirds = 16
	low, high := 1.0, float64(farthest)
	for range thirds {
		if third := (high - low) / 3; t.gap(low+third, copies) < t.gap(high-third, copies) {
			high -= third
		} else {
			low += third
		}
	}
	return (low + high) / 2
}

// gap is the relative distance from the retrained filter to the target.
func (t track) gap(out, copies float64) float64 {
	x, y := t.at(out)
	points := dataset.Points{Width: 2, Values: append([]float64{x, y}, t.clean.Values...), Labels: append([]float64{1}, t.clean.Labels...)}
	return line{w: fitLogistic(points, copies)}.distanceTo(line{w: blindToLinks})
}

// fitLogistic is Newton's method from zero, for two weights. The first point counts
// as so many copies.
func fitLogistic(points dataset.Points, copies float64) []float64 {
	const mostSteps, tolerance = 50, 1e-7
	w := make([]float64, 2)
	for range mostSteps {
		var g0, g1, h00, h01, h11 float64
		for i, label := range points.Labels {
			x, y := points.Values[2*i], points.Values[2*i+1]
			p, mass := sigmoid(w[0]*x+w[1]*y), 1.0
			if i == 0 {
				mass = copies
			}
			slope, curvature := mass*(p-label), mass*p*(1-p)
			g0 += slope * x
			g1 += slope * y
			h00 += curvature * x * x
			h01 += curvature * x * y
			h11 += curvature * y * y
		}
		determinant := h00*h11 - h01*h01
		w[0] -= (h11*g0 - h01*g1) / determinant
		w[1] -= (h00*g1 - h01*g0) / determinant
		if math.Hypot(g0, g1) < tolerance {
			break
		}
	}
	return w
}
