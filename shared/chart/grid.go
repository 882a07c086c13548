package chart

import (
	"math"
	"slices"
)

// Grid is a function sampled at rising coordinates: Values[j*len(X)+i] is its
// value at (X[i], Y[j]).
type Grid struct {
	X, Y, Values []float64
}

func (g Grid) extend(x, y *scale) {
	x.include(g.X...)
	y.include(g.Y...)
}

// at is NaN where the grid has no value.
func (g Grid) at(i, j int) float64 {
	if i < 0 || j < 0 || i >= len(g.X) || j >= len(g.Y) || j*len(g.X)+i >= len(g.Values) {
		return math.NaN()
	}
	return g.Values[j*len(g.X)+i]
}

// Heat shades a grid more deeply at each of its rising Levels. Values below the
// first level, and NaN, are left clear.
type Heat struct {
	Grid
	Levels []float64
	// Cells draws one rectangle for each value, in place of smooth regions.
	Cells bool
	Label string // the quantity's name in the legend
	Color Color
}

// veil is the opacity of one level's shade; together they come to about a half.
func (m Heat) veil() float64 { return 1 - math.Pow(0.45, 1/float64(len(m.Levels))) }

func (m Heat) keys() []key {
	if m.Label == "" {
		return nil
	}
	var keys []key
	for i, level := range m.Levels {
		text := Number(level)
		if i == 0 {
			text = m.Label + " ≥ " + text
		}
		keys = append(keys, swatchKey(text, m.Color, 1-math.Pow(1-m.veil(), float64(i+1)))...)
	}
	return keys
}

func (m Heat) draw(c *canvas) {
	for _, level := range m.Levels {
		c.fill(m.Color, m.veil(), func() {
			if m.Cells {
				m.cells(c, level)
				return
			}
			for _, l := range m.loops(level) {
				c.polygon(l.x, l.y)
			}
		})
	}
}

func (m Heat) cells(c *canvas, level float64) {
	xs, ys := c.x.cellEdges(m.X), c.y.cellEdges(m.Y)
	for j := range m.Y {
		for i := range m.X {
			if m.at(i, j) >= level {
				c.polygon([]float64{xs[i], xs[i+1], xs[i+1], xs[i]}, []float64{ys[j], ys[j], ys[j+1], ys[j+1]})
			}
		}
	}
}

// cellEdges returns the boundaries of cells around the centres.
func (s *scale) cellEdges(centres []float64) []float64 {
	n := len(centres)
	if n < 2 {
		return []float64{s.value(0), s.value(1)}
	}
	edges := make([]float64, n+1)
	for i := range edges {
		pair := max(1, min(i, n-1))
		a, b := s.fraction(centres[pair-1]), s.fraction(centres[pair])
		edges[i] = s.value(a + (b-a)*(float64(i-pair)+0.5))
	}
	return edges
}

// Contour is the curve on which a grid equals Level.
type Contour struct {
	Grid
	Level float64
	Label string
}

func (m Contour) pen() pen    { return pen{color: Ink, width: 2.2} }
func (m Contour) keys() []key { return lineKey(m.Label, m.pen()) }

func (m Contour) draw(c *canvas) {
	var lines [][]point
	for _, l := range m.loops(m.Level) {
		xs := slices.Clone(l.x)
		for i, onRim := range l.onRim {
			if onRim {
				xs[i] = math.NaN()
			}
		}
		lines = append(lines, c.polylines(append(xs, xs[0]), append(l.y, l.y[0]))...)
	}
	c.stroke(m.pen(), lines...)
}

// loop is a closed boundary. Its corners on the rim of the known values close
// it, but are no part of the contour.
type loop struct {
	x, y  []float64
	onRim []bool
}

// crossing is a step from the node (i, j), which is at or above a level, in the
// direction (di, dj) to a node which is not.
type crossing struct{ i, j, di, dj int }

// loops traces the boundaries of the region at or above a level, by marching squares.
func (g Grid) loops(level float64) []loop {
	var loops []loop
	// Every boundary crosses leftwards somewhere, so only those crossings start one.
	seen := make([]bool, len(g.X)*len(g.Y))
	for j := range g.Y {
		for i := range g.X {
			if seen[j*len(g.X)+i] || !g.reaches(i, j, level) || g.reaches(i-1, j, level) {
				continue
			}
			var l loop
			first := crossing{i, j, -1, 0}
			for at := first; at != first || l.x == nil; at = g.next(at, level) {
				if at.di == -1 {
					seen[at.j*len(g.X)+at.i] = true
				}
				g.addCorner(&l, at, level)
			}
			loops = append(loops, l)
		}
	}
	return loops
}

func (g Grid) reaches(i, j int, level float64) bool { return g.at(i, j) >= level }

// next walks along the boundary, through the square on the crossing's left.
func (g Grid) next(at crossing, level float64) crossing {
	li, lj := -at.dj, at.di
	switch {
	case !g.reaches(at.i+li, at.j+lj, level):
		return crossing{at.i, at.j, li, lj}
	case !g.reaches(at.i+li+at.di, at.j+lj+at.dj, level):
		return crossing{at.i + li, at.j + lj, at.di, at.dj}
	default:
		return crossing{at.i + li + at.di, at.j + lj + at.dj, -li, -lj}
	}
}

func (g Grid) addCorner(l *loop, at crossing, level float64) {
	x, y := g.X[at.i], g.Y[at.j]
	inner, outer := g.at(at.i, at.j), g.at(at.i+at.di, at.j+at.dj)
	if !math.IsNaN(outer) {
		share := (inner - level) / (inner - outer)
		if math.IsNaN(share) || math.IsInf(outer, 0) {
			share = 0.5
		}
		x, y = x+share*(g.X[at.i+at.di]-x), y+share*(g.Y[at.j+at.dj]-y)
	}
	l.x = append(l.x, x)
	l.y = append(l.y, y)
	l.onRim = append(l.onRim, math.IsNaN(outer))
}
