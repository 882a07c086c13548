package bilevel

import (
	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/linear"
	"poisonlab/shared/tensor"
)

// products multiplies the atoms by the two vectors θ and q, whose weights are W and Q.
type products interface {
	// forward sets each atom's h = θ·x̃ and ḣ = q·x̃.
	forward(logits, tangents []float64, atoms dataset.Points, theta, q []float64)
	// backward sets each atom's row of dx to Qᵀδ + Wᵀδ̇, for the θ and q of forward.
	backward(dx, deltas, deltaDots []float64)
}

// newProducts uses the device only for a Large game, whose atoms are many.
func newProducts(g Game, arena *engine.Arena, atoms int) products {
	if !g.Large() {
		return &hostProducts{width: g.Net.Width(), outputs: g.Net.Outputs}
	}
	return newDeviceProducts(arena, atoms, g.Problem)
}

type hostProducts struct {
	width, outputs int
	theta, q       []float64
}

func (p *hostProducts) forward(logits, tangents []float64, atoms dataset.Points, theta, q []float64) {
	p.theta, p.q = theta, q
	rows := linear.Dense(atoms.Values, atoms.Width)
	rows.Logits(logits, theta)
	rows.Logits(tangents, q)
}

func (p *hostProducts) backward(dx, deltas, deltaDots []float64) {
	clear(dx)
	for at := range deltas {
		atom, class := at/p.outputs*p.width, at%p.outputs*p.width
		floats.AddScaled(dx[atom:atom+p.width], deltas[at], p.q[class:class+p.width])
		floats.AddScaled(dx[atom:atom+p.width], deltaDots[at], p.theta[class:class+p.width])
	}
}

type deviceProducts struct {
	engine.Problem
	atoms int
	// rows holds the atoms and then dx, and columns a number for each atom and output.
	rows, columns, theta, q tensor.Buffer
}

func newDeviceProducts(arena *engine.Arena, atoms int, p engine.Problem) *deviceProducts {
	return &deviceProducts{
		Problem: p, atoms: atoms,
		rows: arena.Real(atoms * p.Net.Width()), columns: arena.Real(atoms * p.Net.Outputs),
		theta: arena.Real(p.Net.Params), q: arena.Real(p.Net.Params),
	}
}

func (p *deviceProducts) forward(logits, tangents []float64, atoms dataset.Points, theta, q []float64) {
	p.Device.Write(p.rows, atoms.Values)
	weight, bias := p.Net.Head()
	apply := func(dst []float64, buffer tensor.Buffer, vector []float64) {
		p.Device.Write(buffer, vector)
		shape := tensor.Product{M: p.atoms, N: p.Net.Outputs, K: atoms.Width, TransB: true, Bias: bias.In(buffer)}
		p.Device.MatMul(p.columns, p.rows, weight.In(buffer), shape)
		p.Device.Read(dst, p.columns)
	}
	apply(logits, p.theta, theta)
	apply(tangents, p.q, q)
}

func (p *deviceProducts) backward(dx, deltas, deltaDots []float64) {
	weight, _ := p.Net.Head()
	shape := tensor.Product{M: p.atoms, N: p.Net.Width(), K: p.Net.Outputs}
	p.Device.Write(p.columns, deltas)
	p.Device.MatMul(p.rows, p.columns, weight.In(p.q), shape)
	shape.Accumulate = true
	p.Device.Write(p.columns, deltaDots)
	p.Device.MatMul(p.rows, p.columns, weight.In(p.theta), shape)
	p.Device.Read(dx, p.rows)
}
