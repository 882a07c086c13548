package subpopulation

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/tensor"
)

// space is where distances between rows are measured.
type space int

const (
	// learnt is what a network's last layer sees, scaled to length 1, or a linear model's outputs.
	learnt space = iota
	inputs
	spaces
)

const (
	// mostAnchors leaves six rows of an MNIST class to an anchor: finer than a network resolves.
	mostAnchors = 1024
	// linksPerRow joins the graph up without blurring it.
	linksPerRow = 6
	// blockValues bounds a block of coordinates to 32 MB, however wide the rows.
	blockValues = 1 << 22
)

func (a *attacker) width(s space) int {
	switch {
	case s == inputs:
		return a.Clean.Width
	case a.Net.Linear():
		return a.outputs.Width
	default:
		return a.Net.HeadWidth()
	}
}

// coordinates returns the rows' places in a space, one after another.
func (a *attacker) coordinates(rows []int, s space) ([]float64, error) {
	width := a.width(s)
	if s == learnt && !a.Net.Linear() {
		return a.directions(rows)
	}
	values := make([]float64, len(rows)*width)
	for i, row := range rows {
		if s == inputs {
			a.Clean.Row(values[i*width:(i+1)*width], row)
		} else {
			copy(values[i*width:], a.outputs.Row(row))
		}
	}
	return values, nil
}

// directions drops the length of each row's features, which is mostly the net's confidence.
func (a *attacker) directions(rows []int) ([]float64, error) {
	e, err := a.Open(a.Clean.Select(rows), model.Inference)
	if err != nil {
		return nil, err
	}
	defer e.Close()
	e.Load(a.theta)
	features := e.Embed()
	for row := range slices.Chunk(features, a.Net.HeadWidth()) {
		if length := math.Sqrt(floats.Dot(row, row)); length > 0 {
			floats.Scale(1/length, row)
		}
	}
	return features, e.Err()
}

// link makes the rows' graph. The nearest anchors z of a row x are those with the
// highest ⟨x, z⟩ − ‖z‖²/2, which is one matrix product for a block of rows.
func (a *attacker) link(m progress.Monitor, rows []int, s space, random *rand.Rand) (*graph, error) {
	width := a.width(s)
	block := min(max(blockValues/width, linksPerRow), mostAnchors, len(rows))
	anchorRows := random.Perm(len(rows))[:block]
	for i, place := range anchorRows {
		anchorRows[i] = rows[place]
	}
	anchors, err := a.coordinates(anchorRows, s)
	if err != nil {
		return nil, err
	}
	// Measuring from one of the rows keeps float32's digits when a column has a large offset.
	origin := slices.Clone(anchors[:width])
	offsets := make([]float64, 0, block)
	for anchor := range slices.Chunk(anchors, width) {
		floats.Sub(anchor, origin)
		offsets = append(offsets, -floats.Dot(anchor, anchor)/2)
	}

	arena := engine.Arena{Device: a.Device}
	defer arena.Release()
	z, bias := arena.Upload(anchors), arena.Upload(offsets)
	x, products := arena.Real(block*width), arena.Real(block*block)
	if err := arena.Err(); err != nil {
		return nil, err
	}
	g := &graph{rows: len(rows), links: min(linksPerRow, block), degree: make([]float64, block)}
	scores := make([]float64, block*block)
	for some := range slices.Chunk(rows, block) {
		values, err := a.coordinates(some, s)
		if err != nil {
			return nil, err
		}
		for row := range slices.Chunk(values, width) {
			floats.Sub(row, origin)
		}
		used := len(some) * block
		a.Device.Write(x.Slice(0, len(values)), values)
		a.Device.MatMul(products.Slice(0, used), x.Slice(0, len(values)), z, tensor.Product{M: len(some), N: block, K: width, TransB: true, Bias: bias})
		a.Device.Read(scores[:used], products.Slice(0, used))
		for row := range slices.Chunk(scores[:used], block) {
			g.addRow(row)
		}
		if err := m.Err(); err != nil {
			return nil, err
		}
	}
	return g, a.Device.Err()
}

// addRow links the next row to the anchors with the highest scores.
func (g *graph) addRow(scores []float64) {
	nearest := make([]int32, 0, linksPerRow+1) // best first
	for anchor, score := range scores {
		place := len(nearest)
		for place > 0 && score > scores[nearest[place-1]] {
			place--
		}
		if place < g.links {
			nearest = slices.Insert(nearest, place, int32(anchor))
			nearest = nearest[:min(len(nearest), g.links)]
		}
	}
	for _, anchor := range nearest {
		g.degree[anchor]++
	}
	g.anchorsOf = append(g.anchorsOf, nearest...)
}
