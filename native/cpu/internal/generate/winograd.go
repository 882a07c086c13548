package main

import (
	"math"
	"slices"
)

// points are where F(4, 3) evaluates its polynomials, besides ∞. They are exact
// in binary, and round less than the usual 0, ±1, ±2.
var points = []float64{0, 0.625, -0.625, 1.5, -1.5}

type matrix [][]float64

// winogradKernels are the transforms of y = Aᵀ[(G g Gᵀ) ⊙ (Bᵀ x B)]A, and the two
// transposes that its gradient in g needs.
func winogradKernels() []kernel {
	A, G, Bt := powers(4), powers(3), matrix{}
	for j, p := range points {
		others := slices.Delete(slices.Clone(points), j, j+1)
		Bt = append(Bt, withRoots(others))
		for _, q := range others {
			for i := range G[j] {
				G[j][i] /= p - q
			}
		}
	}
	Bt = append(Bt, withRoots(points))
	return []kernel{
		{"SpreadInput", 0, sandwich{l: Bt, readsImage: true}.emit},
		{"SpreadFilter", 0, sandwich{l: G}.emit},
		{"SpreadDelta", 0, sandwich{l: A, readsImage: true}.emit},
		{"FoldFilter", 0, sandwich{l: G.transposed()}.emit},
		{"FoldOutput", 0, sandwich{l: A.transposed(), writesImage: true}.emit},
		{"FoldOutput", 1, sandwich{l: A.transposed(), writesImage: true, accumulate: true}.emit},
	}
}

// powers evaluates a polynomial of n coefficients at each point, and at ∞.
func powers(n int) matrix {
	m := make(matrix, len(points)+1)
	for j := range m {
		m[j] = make([]float64, n)
	}
	for j, p := range points {
		for i := range n {
			m[j][i] = math.Pow(p, float64(i))
		}
	}
	m[len(points)][n-1] = 1
	return m
}

// withRoots returns the coefficients of Π(x − root), from the constant up.
func withRoots(roots []float64) []float64 {
	c := make([]float64, len(points)+1)
	c[0] = 1
	for _, root := range roots {
		lower := 0.0
		for i := range c {
			c[i], lower = lower-root*c[i], c[i]
		}
	}
	return c
}

func (m matrix) transposed() matrix {
	t := make(matrix, len(m[0]))
	for _, row := range m {
		for j, v := range row {
			t[j] = append(t[j], v)
		}
	}
	return t
}

// sandwich computes Y = L·X·Lᵀ in every lane. Tables give the address of each
// entry of X and Y, so that padding can point at zeros.
type sandwich struct {
	l matrix
	// An image's pixels are prefetched for the next tile, and get a bias when written.
	readsImage, writesImage, accumulate bool
}

func (s sandwich) emit(b *builder) {
	outs, ins, size := len(s.l), len(s.l[0]), 4*b.lanes
	dstStart, srcStart, between, rows := b.regFrom(ptr(0)), b.regFrom(ptr(1)), b.regFrom(ptr(2)), b.regFrom(field("rows"))
	dst, src, entry, cols := b.reg(), b.reg(), b.reg(), b.reg()
	x, sum := b.several(ins), b.vec()
	factors := map[float32]vec{}
	for _, c := range slices.Concat(s.l...) {
		magnitude := float32(math.Abs(c))
		if _, known := factors[magnitude]; !known && magnitude != 0 && magnitude != 1 {
			factors[magnitude] = b.constant(magnitude)
		}
	}
	var bias reg
	var extra vec
	if s.writesImage {
		bias, extra = b.reg(), b.vec()
	}
	var ahead reg
	if s.readsImage || s.writesImage {
		ahead = b.reg()
	}
	nextTile := mem{base: entry, index: ahead, scale: 1}
	addFrom := func(m mem) {
		b.load(extra, m, single)
		b.compute(add, sum, sum, extra)
	}

	transform := func() {
		for col := range ins {
			for i, v := range x {
				b.loadInt(entry, words("from", i*ins+col))
				b.load(v, mem{base: entry, index: src, scale: 1}, single)
				if s.readsImage && col >= ins-4 { // the other columns overlap this tile
					b.prefetch(nextTile)
				}
			}
			for i, weights := range s.l {
				weightedSum(b, sum, weights, x, factors)
				b.store(at(between, (i*ins+col)*size), sum, single)
			}
		}
		for row := range outs {
			for j, v := range x {
				b.load(v, at(between, (row*ins+j)*size), single)
			}
			for j, weights := range s.l {
				weightedSum(b, sum, weights, x, factors)
				b.loadInt(entry, words("to", row*outs+j))
				y := mem{base: entry, index: dst, scale: 1}
				if s.writesImage {
					b.prefetch(nextTile)
					addFrom(at(bias, 0))
				}
				if s.accumulate {
					addFrom(y)
				}
				b.store(y, sum, single)
			}
		}
	}
	b.repeat(rows, 1, func() {
		b.moveInt(dst, dstStart)
		b.moveInt(src, srcStart)
		moving := []reg{dst, src}
		if s.writesImage {
			b.loadInt(bias, ptr(3))
			moving = append(moving, bias)
		}
		if ahead != 0 {
			b.moveInt(ahead, map[bool]reg{true: src, false: dst}[s.readsImage])
			b.addField(ahead, step(2))
			moving = append(moving, ahead)
		}
		b.loadInt(cols, field("cols"))
		b.repeat(cols, b.lanes, func() {
			transform()
			for _, r := range moving {
				b.addConstant(r, size)
			}
		})
		b.addField(dstStart, step(0))
		b.addField(srcStart, step(1))
	})
}

// weightedSum sets sum = Σ weightsᵢ·xᵢ. factors holds the weights' magnitudes, other than 0 and 1.
func weightedSum(b *builder, sum vec, weights []float64, x []vec, factors map[float32]vec) {
	first := slices.Index(weights, 1)
	if first < 0 {
		first = slices.IndexFunc(weights, func(c float64) bool { return c > 0 })
	}
	switch {
	case first < 0:
		b.fill(sum, 0)
	case weights[first] == 1:
		b.move(sum, x[first])
	default:
		b.compute(multiply, sum, x[first], factors[float32(weights[first])])
	}
	for i, c := range weights {
		switch {
		case i == first || c == 0:
		case c == 1:
			b.compute(add, sum, sum, x[i])
		case c == -1:
			b.compute(subtract, sum, sum, x[i])
		case c > 0:
			b.compute(addProduct, sum, x[i], factors[float32(c)])
		default:
			b.compute(subtractProduct, sum, x[i], factors[float32(-c)])
		}
	}
}
