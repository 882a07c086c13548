package audit

import (
	"cmp"
	"container/heap"
	"math"
	"slices"

	"poisonlab/shared/tensor"
)

// For one output, ⟨v, ∇ℓ⟩ = δ(h)·u, with h = w·x + b, u = v·x + v_b and δ = ∂ℓ/∂h.
// The box maps to a convex polygon in the (h, u) plane. At a fixed h the product is
// linear in u, so its maximum lies on an edge.

// vertex is a point of that plane.
type vertex struct{ h, u float64 }

// polygon is the box's image in it. Rounding moved its boundary by at most roundoff.
type polygon struct {
	problem  *Problem
	vertices []vertex // the last repeats the first
	roundoff vertex
}

// project walks round the image. Each feature makes two opposite edges, and
// convexity puts them in the order of their slopes vⱼ/wⱼ.
func (p *Problem) project(direction []float64) polygon {
	w, bias := p.row(p.Theta, 0)
	v, vBias := p.row(direction, 0)
	image := polygon{problem: p}
	var at vertex
	at.h, _, image.roundoff.h = p.span(w, bias)
	at.u, _, image.roundoff.u = p.span(v, vBias)

	var halves []vertex
	for j := range w {
		half := vertex{w[j] * p.radius(j), v[j] * p.radius(j)}
		if half.h < 0 || half.h == 0 && half.u < 0 {
			half = vertex{-half.h, -half.u}
		}
		half.h = math.Abs(half.h)
		if half != (vertex{}) { // a negative zero would reverse the slope
			halves = append(halves, half)
			at = vertex{at.h - half.h, at.u - half.u}
		}
	}
	slices.SortStableFunc(halves, func(a, b vertex) int { return cmp.Compare(a.u/a.h, b.u/b.h) })
	first := at
	for _, times := range []float64{2, -2} {
		for _, half := range halves {
			image.vertices = append(image.vertices, at)
			at = vertex{at.h + times*half.h, at.u + times*half.u}
		}
	}
	image.vertices = append(image.vertices, at, first)
	// Halving an edge rounds too.
	image.roundoff.h, image.roundoff.u = 4*image.roundoff.h, 4*image.roundoff.u
	return image
}

// piece is part of an edge, with a bound on δ·u along it.
type piece struct {
	from, to vertex
	bound    float64
}

// piece bounds the product by the corners of δ's interval times u's.
func (s polygon) piece(from, to vertex, label float64) piece {
	least, most := s.problem.slopes(from.h, to.h, s.roundoff.h, label)
	if loss := s.problem.Loss; loss == tensor.Logistic || loss == tensor.Exponential {
		// These slopes underflow, and are never truly zero.
		if label == 1 {
			least = min(least, -1e-300)
		} else {
			most = max(most, 1e-300)
		}
	}
	low, high := min(from.u, to.u)-s.roundoff.u, max(from.u, to.u)+s.roundoff.u
	bound := max(least*low, least*high, most*low, most*high)
	switch {
	case math.IsNaN(bound):
		bound = math.Inf(1)
	case !math.IsInf(bound, 0):
		bound += 1e-12 * math.Abs(bound) // for the rounding inside δ
	}
	return piece{from, to, bound}
}

// maximise bounds δ·u from above for one label, by halving the piece with the
// highest bound. It stops once the bound is close to a value that it has seen,
// measured against that value plus shift, and returns that value's logit too.
// The bound holds wherever it stops.
func (s polygon) maximise(label, shift float64) (bound, logit float64) {
	const closeness, mostSplits = 1e-4, 20_000
	best := math.Inf(-1)
	see := func(at vertex) {
		if value := s.problem.slope(at.h, label) * at.u; value > best {
			best, logit = value, at.h
		}
	}
	open := make(pieces, len(s.vertices)-1)
	for i := range open {
		see(s.vertices[i])
		open[i] = s.piece(s.vertices[i], s.vertices[i+1], label)
	}
	heap.Init(&open)
	for range mostSplits {
		top := open[0]
		tiny := math.Abs(top.to.h-top.from.h) <= s.roundoff.h && math.Abs(top.to.u-top.from.u) <= s.roundoff.u
		if tiny || math.IsInf(best, 1) || top.bound-best <= closeness*math.Abs(best+shift) {
			break
		}
		middle := vertex{(top.from.h + top.to.h) / 2, (top.from.u + top.to.u) / 2}
		see(middle)
		open[0] = s.piece(top.from, middle, label)
		heap.Fix(&open, 0)
		open = append(open, s.piece(middle, top.to, label))
		heap.Fix(&open, len(open)-1)
	}
	return open[0].bound, logit
}

// pieces is a heap with the highest bound first. It only grows, through append.
type pieces []piece

func (p pieces) Len() int           { return len(p) }
func (p pieces) Less(i, j int) bool { return p[i].bound > p[j].bound }
func (p pieces) Swap(i, j int)      { p[i], p[j] = p[j], p[i] }
func (pieces) Push(any)             {}
func (pieces) Pop() any             { return nil }
