package model

import (
	"math"

	"poisonlab/shared/tensor"
)

// curve returns an activation f(z), with f′(z) and f″(z).
type curve func(z float64) (value, slope, curvature float64)

// The paper's mlp has this activation, with this slope below zero.
const (
	leakyReLU  = "leaky-relu"
	leakySlope = 0.2
)

var activations = []struct {
	name string
	add  func(*builder)
}{
	{"relu", func(b *builder) { b.rectify(0) }},
	{leakyReLU, func(b *builder) { b.rectify(leakySlope) }},
	{"tanh", func(b *builder) { b.smooth(tanh) }},
	{"sigmoid", func(b *builder) { b.smooth(sigmoid) }},
	{"gelu", func(b *builder) { b.smooth(gelu) }},
}

// Activations lists what may follow an mlp's hidden layers.
func Activations() []string {
	var names []string
	for _, a := range activations {
		names = append(names, a.name)
	}
	return names
}

func tanh(z float64) (value, slope, curvature float64) {
	t := math.Tanh(z)
	return t, 1 - t*t, -2 * t * (1 - t*t)
}

func sigmoid(z float64) (value, slope, curvature float64) {
	s := 1 / (1 + math.Exp(-z))
	return s, s * (1 - s), s * (1 - s) * (1 - 2*s)
}

// gelu is ½z·(1 + tanh u), u = √(2/π)·(z + 0.044715·z³), from Hendrycks and Gimpel
// (2016). It is within 0.001 of the form with erf.
func gelu(z float64) (value, slope, curvature float64) {
	const scale, cubic = math.Sqrt2 / math.SqrtPi, 0.044715
	du, ddu := scale*(1+3*cubic*z*z), scale*6*cubic*z
	t, dt, ddt := tanh(scale * (z + cubic*z*z*z))
	return z * (1 + t) / 2, (1 + t + z*dt*du) / 2, dt*du + z*(ddt*du*du+dt*ddu)/2
}

// smooth is a = f(z) for a curved f. Unlike a rectifier it has a second derivative:
//
//	δ_in = f′·δ        ȧ = f′·ż        δ̇_in = f′·δ̇ + f″·ż·δ
//
// A Device has no such functions, so they are computed on the host. That costs a
// copy each way, which is small beside the products of a dense layer.
type smooth struct {
	ends
	f curve
}

func (b *builder) smooth(f curve) {
	b.add(&smooth{b.advance(b.at.height, b.at.across, b.at.channels), f})
}

func (s *smooth) forward(p *Pass) {
	values := p.fetch(0, p.value(s.in))
	for i, z := range values {
		values[i], _, _ = s.f(z)
	}
	p.dev.Write(p.value(s.out), values)
}

func (s *smooth) backward(p *Pass) {
	if p.moves(s.in) {
		s.timesSlope(p, p.delta(s.in), p.delta(s.out))
	}
}

func (s *smooth) tangent(p *Pass) {
	if p.moves(s.in) {
		s.timesSlope(p, p.tangent(s.out), p.tangent(s.in))
	}
}

func (s *smooth) tangentBackward(p *Pass) {
	switch {
	case p.moves(s.in):
		// ż is read first, since δ̇_in may share its buffer.
		tangents, deltas, deltaDots := p.fetch(1, p.tangent(s.in)), p.fetch(2, p.delta(s.out)), p.fetch(3, p.deltaDot(s.out))
		for i, z := range p.fetch(0, p.value(s.in)) {
			_, slope, curvature := s.f(z)
			deltaDots[i] = slope*deltaDots[i] + curvature*tangents[i]*deltas[i]
		}
		p.dev.Write(p.deltaDot(s.in), deltaDots)
	case p.wants(s.in): // a frozen layer, where ż = 0
		s.timesSlope(p, p.deltaDot(s.in), p.deltaDot(s.out))
	}
}

// timesSlope sets dst = f′(z)·src.
func (s *smooth) timesSlope(p *Pass, dst, src tensor.Buffer) {
	products := p.fetch(1, src)
	for i, z := range p.fetch(0, p.value(s.in)) {
		_, slope, _ := s.f(z)
		products[i] *= slope
	}
	p.dev.Write(dst, products)
}

// fetch copies a buffer to one of the pass's host slots.
func (p *Pass) fetch(slot int, b tensor.Buffer) []float64 {
	if cap(p.host[slot]) < b.Len {
		p.host[slot] = make([]float64, b.Len)
	}
	values := p.host[slot][:b.Len]
	p.dev.Read(values, b)
	return values
}
