package verify

import (
	"context"
	"fmt"

	g "gorgonia.org/gorgonia"

	"poisonlab/shared/dataset"
	"poisonlab/shared/weights"
)

// logitsName is that of the logits as a tensor. Its ending makes gorgonia differentiate by it.
const logitsName = "logits.weight"

// sparseTally is tally for a linear model on sparse points, in the time of their
// non-zeros. With x = (raw − mean)/std, the logits are Σ (w/std)·raw + b − Σ w·mean/std.
// Gorgonia still supplies the loss, and its derivative in the logits.
func (v victim) sparseTally(ctx context.Context, state weights.Set, p points, progress func(done int)) (tally, error) {
	progress(0)
	weight, _ := state.Find("weight")
	bias, hasBias := state.Find("bias")
	outputs := len(weight.Values) / p.Width
	if outputs == 0 || outputs*p.Width != len(weight.Values) || hasBias && len(bias.Values) != outputs {
		return tally{}, fmt.Errorf("the weights do not fit a linear model of %d features", p.Width)
	}
	size := max(p.Len(), 2) // gorgonia takes a one-row matrix for a vector
	logits := make([]float64, size*outputs)
	for c := range outputs {
		w, constant := weight.Values[c*p.Width:], 0.0
		if hasBias {
			constant = bias.Values[c]
		}
		for j := range p.Width {
			mean, std := p.scaling(j)
			constant -= w[j] * mean / std
		}
		for i := range p.Len() {
			logits[i*outputs+c] = constant
			for j, raw := range p.NonZeros(i) {
				_, std := p.scaling(j)
				logits[i*outputs+c] += w[j] * raw / std
			}
		}
	}

	b := v.newBatch(weights.Set{{Name: logitsName, Shape: []int{size, outputs}, Values: logits}},
		func(n *network, _ *g.Node) *g.Node { return n.parameter(logitsName) }, []int{size, 1})
	b.differentiate()
	labels := points{Points: dataset.Points{Width: 1, Values: make([]float64, p.Len()), Labels: p.Labels, Weights: p.Weights}, signed: p.signed}
	t, err := b.run(ctx, labels, func(int) {})
	if err != nil {
		return t, err
	}
	t.gradient = p.linearGradient(t.gradient[logitsName], outputs, hasBias)
	return t, nil
}

// linearGradient returns Σ deltasᵢ·xᵢ for the weights, and Σ deltasᵢ for the biases.
func (p points) linearGradient(deltas []float64, outputs int, hasBias bool) vector {
	weight, bias := make([]float64, outputs*p.Width), make([]float64, outputs)
	for c := range outputs {
		sum := weight[c*p.Width : (c+1)*p.Width]
		for i := range p.Len() {
			bias[c] += deltas[i*outputs+c]
			for j, raw := range p.NonZeros(i) {
				sum[j] += deltas[i*outputs+c] * raw
			}
		}
		for j := range sum {
			mean, std := p.scaling(j)
			sum[j] = (sum[j] - bias[c]*mean) / std
		}
	}
	if hasBias {
		return vector{"weight": weight, "bias": bias}
	}
	return vector{"weight": weight}
}

// scaling returns the mean and deviation of a table's column.
func (p points) scaling(column int) (mean, std float64) {
	if p.mean == nil {
		return 0, 1
	}
	return p.mean[column], p.std[column]
}
