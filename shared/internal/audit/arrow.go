package audit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// arrow is a symmetric system: a diagonal with an entry for each equation, a 2×2
// block for each level, and a dense border between the two. Whichever side is
// longer is eliminated, and the other is factorised.
type arrow struct {
	diagonal []float64
	blocks   []block
	borders  []float64 // a row for each of the blocks' unknowns
	// free counts the leading entries of the diagonal that are safe to divide by.
	free int
	wide bool

	core   blas64.General
	scale  []float64
	pivots []int
}

type block struct{ first, mixed, second float64 }

func (b block) solve(x, y float64) (float64, float64) {
	determinant := b.first*b.second - b.mixed*b.mixed
	return (b.second*x - b.mixed*y) / determinant, (b.first*y - b.mixed*x) / determinant
}

func newArrow(rows, free, levels int) *arrow {
	a := &arrow{
		diagonal: make([]float64, rows), blocks: make([]block, levels), borders: make([]float64, 2*levels*rows),
		free: free, wide: free > 2*levels,
	}
	size := rows
	if a.wide {
		size = rows - free + 2*levels
	}
	a.core = blas64.General{Rows: size, Cols: size, Stride: size, Data: make([]float64, size*size)}
	a.scale, a.pivots = make([]float64, size), make([]int, size)
	return a
}

func (a *arrow) border(p int) []float64 {
	return a.borders[p*len(a.diagonal) : (p+1)*len(a.diagonal)]
}

func (a *arrow) coreRow(i int) []float64 { return a.core.Data[i*a.core.Cols : (i+1)*a.core.Cols] }

// factorise reports false for a singular system.
func (a *arrow) factorise() bool {
	clear(a.core.Data)
	if a.wide {
		a.eliminateDiagonal()
	} else {
		a.eliminateBlocks()
	}
	// The entries span many orders of magnitude, which would mislead the pivoting.
	for i := range a.scale {
		a.scale[i] = 1 / math.Sqrt(floats.Norm(a.coreRow(i), math.Inf(1)))
	}
	for i, scale := range a.scale {
		floats.Mul(a.coreRow(i), a.scale)
		floats.Scale(scale, a.coreRow(i))
	}
	return !floats.HasNaN(a.core.Data) && lapack64.Getrf(a.core, a.pivots)
}

// eliminateDiagonal leaves the fixed equations' unknowns, and then the blocks'.
func (a *arrow) eliminateDiagonal() {
	fixed, divided := len(a.diagonal)-a.free, make([]float64, a.free)
	add := func(i, j int, value float64) {
		a.coreRow(i)[j] += value
		if i != j {
			a.coreRow(j)[i] += value
		}
	}
	for i := range fixed {
		add(i, i, a.diagonal[a.free+i])
	}
	for k, b := range a.blocks {
		at := fixed + 2*k
		add(at, at, b.first)
		add(at, at+1, b.mixed)
		add(at+1, at+1, b.second)
	}
	for p := range 2 * len(a.blocks) {
		for i := range fixed {
			add(i, fixed+p, a.border(p)[a.free+i])
		}
		floats.DivTo(divided, a.border(p)[:a.free], a.diagonal[:a.free])
		for q := range p + 1 {
			add(fixed+p, fixed+q, -floats.Dot(divided, a.border(q)[:a.free]))
		}
	}
}

func (a *arrow) eliminateBlocks() {
	for i, entry := range a.diagonal {
		row := a.coreRow(i)
		row[i] = entry
		for k := range a.blocks {
			a.removeBlock(row, k, a.border(2 * k)[i], a.border(2*k + 1)[i])
		}
	}
}

// removeBlock subtracts from dst what block k passes on of the right side (x, y).
func (a *arrow) removeBlock(dst []float64, k int, x, y float64) {
	x, y = a.blocks[k].solve(x, y)
	first, second := a.border(2*k), a.border(2*k+1)
	for i := range dst {
		dst[i] -= x*first[i] + y*second[i]
	}
}

// solve corrects its answer once, which wins back what elimination lost.
func (a *arrow) solve(right []float64) []float64 {
	rows := len(a.diagonal)
	x := a.substitute(slices.Clone(right))
	for i, entry := range a.diagonal {
		right[i] -= entry * x[i]
	}
	for k, b := range a.blocks {
		at := rows + 2*k
		right[at] -= b.first*x[at] + b.mixed*x[at+1]
		right[at+1] -= b.mixed*x[at] + b.second*x[at+1]
	}
	for p := range 2 * len(a.blocks) {
		floats.AddScaled(right[:rows], -x[rows+p], a.border(p))
		right[rows+p] -= floats.Dot(a.border(p), x[:rows])
	}
	floats.Add(x, a.substitute(right))
	return x
}

// substitute solves in place.
func (a *arrow) substitute(x []float64) []float64 {
	rows := len(a.diagonal)
	head, tail := x[:rows], x[rows:]
	if !a.wide {
		for k := range a.blocks {
			a.removeBlock(head, k, tail[2*k], tail[2*k+1])
		}
		a.solveCore(head)
		for k, b := range a.blocks {
			tail[2*k], tail[2*k+1] = b.solve(tail[2*k]-floats.Dot(a.border(2*k), head), tail[2*k+1]-floats.Dot(a.border(2*k+1), head))
		}
		return x
	}
	head = head[:a.free]
	divided := floats.DivTo(make([]float64, a.free), head, a.diagonal[:a.free])
	for p := range tail {
		tail[p] -= floats.Dot(a.border(p)[:a.free], divided)
	}
	a.solveCore(x[a.free:])
	for p, value := range tail {
		floats.AddScaled(head, -value, a.border(p)[:a.free])
	}
	floats.Div(head, a.diagonal[:a.free])
	return x
}

func (a *arrow) solveCore(x []float64) {
	floats.Mul(x, a.scale)
	lapack64.Getrs(blas.NoTrans, a.core, blas64.General{Rows: len(x), Cols: 1, Stride: 1, Data: x}, a.pivots)
	floats.Mul(x, a.scale)
}
