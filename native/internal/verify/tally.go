package verify

import (
	"context"
	"errors"

	g "gorgonia.org/gorgonia"

	"poisonlab/shared/dataset"
	"poisonlab/shared/weights"
)

// tally is a model's view of some points. Its means are weighted by mass and
// by class, and leave out the penalty.
type tally struct {
	logits   []float64 // row by row
	loss     float64
	gradient vector // empty unless asked for
}

// tally runs the points through gorgonia in float64.
func (v victim) tally(ctx context.Context, state weights.Set, p points, wantGradient bool, progress func(done int)) (tally, error) {
	if p.Sparse != nil && v.model == "linear" {
		return v.sparseTally(ctx, state, p, progress)
	}
	// gorgonia keeps every intermediate value of a batch, and convolutions have many.
	forward, shape, batchValues := architectures[v.model], []int{p.Width}, 400_000
	if p.embedded {
		forward = func(n *network, x *g.Node) *g.Node { return n.dense(x, v.lastLayer()) }
	} else if v.convolutional() {
		shape, batchValues = v.shape, 13_000
	}
	// It takes a one-row matrix for a vector, so a batch has at least two.
	b := v.newBatch(state, forward, append([]int{max(min(p.Len(), batchValues/p.Width), 2)}, shape...))
	if wantGradient {
		b.differentiate()
	}
	return b.run(ctx, p, progress)
}

// lossOf scores logits that another engine made for p.
func (v victim) lossOf(ctx context.Context, logits []float64, p points) (float64, error) {
	outputs := len(logits) / p.Len()
	rows := points{Points: dataset.Points{Width: outputs, Values: logits, Labels: p.Labels, Weights: p.Weights}, signed: p.signed}
	t, err := v.newBatch(nil, func(_ *network, x *g.Node) *g.Node { return x }, []int{max(p.Len(), 2), outputs}).run(ctx, rows, func(int) {})
	return t.loss, err
}

// batch is a graph for inputs of one shape.
type batch struct {
	*network
	size, outputs int

	x, y, share, cost *g.Node
	logits, loss      g.Value
	gradients         map[string]*g.Value
}

func (v victim) newBatch(state weights.Set, forward func(*network, *g.Node) *g.Node, shape []int) *batch {
	b := &batch{network: &network{graph: g.NewGraph(), state: state, victim: v}, size: shape[0], gradients: map[string]*g.Value{}}
	b.x = b.filled(0, shape...)
	logits := forward(b.network, b.x)
	g.Read(logits, &b.logits)
	b.outputs = logits.Shape()[1]
	b.y, b.share = b.filled(0, b.size, b.outputs), b.filled(0, b.size, 1)
	b.cost = g.Must(g.Sum(times(v.loss.score(b.network, logits, b.y), b.share)))
	g.Read(b.cost, &b.loss)
	return b
}

func (b *batch) differentiate() {
	var names []string
	var nodes g.Nodes
	for k, name := range b.names {
		if b.victim.trains(name) {
			names, nodes = append(names, name), append(nodes, b.parameters[k])
		}
	}
	gradients, err := g.Grad(b.cost, nodes...)
	if err != nil {
		panic(err)
	}
	for k, name := range names {
		b.gradients[name] = new(g.Value)
		g.Read(gradients[k], b.gradients[name])
	}
}

func (b *batch) run(ctx context.Context, p points, progress func(done int)) (tally, error) {
	machine := g.NewTapeMachine(b.graph)
	defer machine.Close()
	t, mass := tally{gradient: vector{}}, p.Mass()
	for first := 0; first < p.Len(); first += b.size {
		progress(first)
		count := min(b.size, p.Len()-first)
		b.load(p, first, count, mass)
		if err := errors.Join(ctx.Err(), machine.RunAll()); err != nil {
			return t, err
		}
		t.logits = append(t.logits, numbers(b.logits)[:count*b.outputs]...)
		t.loss += numbers(b.loss)[0]
		for name, part := range b.gradients {
			t.gradient.add(name, 1, numbers(*part))
		}
		machine.Reset()
	}
	return t, nil
}

// load fills the inputs. A short batch repeats its last point, with no weight.
func (b *batch) load(p points, first, count int, mass float64) {
	x, y, share := numbers(b.x.Value()), numbers(b.y.Value()), numbers(b.share.Value())
	clear(y)
	clear(share)
	for r := range b.size {
		i := first + min(r, count-1)
		p.inputs(x[r*p.Width:(r+1)*p.Width], i)
		if b.outputs > 1 {
			y[r*b.outputs+int(p.Labels[i])] = 1
		} else {
			y[r] = b.victim.wanted(p, i)
		}
		if r < count {
			share[r] = b.victim.classWeights.of(p.Labels[i]) * p.Weight(i) / mass
		}
	}
}

func numbers(value g.Value) []float64 {
	if x, ok := value.Data().(float64); ok {
		return []float64{x}
	}
	return value.Data().([]float64)
}
