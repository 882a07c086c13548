package engine

import "poisonlab/shared/tensor"

// Feed serves a Set's points in batches, on a device.
type Feed struct {
	// Labels has every point's label, and Extra the features of the points that
	// are not stored. An attack changes both in place.
	Labels, Extra tensor.Buffer

	dev            tensor.Device
	rows           tensor.Rows
	weights, batch tensor.Buffer
	// The host writes out each batch of a set whose stored points are sparse.
	set    Set
	filled []float64
	// classWeights has a number for each class. The other two hold one batch's
	// w_y, and its mass·w_y.
	classWeights, labelWeights, lossWeights tensor.Buffer
}

// NewFeed prepares for batches of up to batch points.
func NewFeed(arena *Arena, set Set, batch int, classWeights ClassWeights) *Feed {
	f := newLabelFeed(arena, set, batch, classWeights)
	if f.inPlace().Empty() {
		f.batch = arena.Real(batch * set.Width)
	}
	return f
}

// newLabelFeed returns a Feed that cannot give Features.
func newLabelFeed(arena *Arena, set Set, batch int, classWeights ClassWeights) *Feed {
	f := &Feed{dev: arena.Device, set: set, Labels: arena.Real(set.Len()), Extra: set.lent, weights: arena.Real(len(set.Weights))}
	if f.Extra.Empty() {
		f.Extra = arena.Upload(set.extra)
	}
	if set.stored != nil {
		f.rows = set.stored.rows
	}
	f.rows.Width, f.rows.Extra, f.rows.Index = set.Width, f.Extra, arena.Real(len(set.index))
	if classWeights != nil {
		f.classWeights, f.labelWeights, f.lossWeights = arena.Upload(classWeights), arena.Real(batch), arena.Real(batch)
	}
	if arena.Err() == nil {
		f.Arrange(set)
	}
	return f
}

// Arrange switches to another choice of as many points, such as a shuffle. Both
// sets must come from Select.
func (f *Feed) Arrange(set Set) {
	f.set = set
	f.dev.Write(f.Labels, set.Labels)
	if set.Weights != nil {
		f.dev.Write(f.weights, set.Weights)
	}
	if set.index != nil {
		index := make([]float64, len(set.index))
		for i, row := range set.index {
			index[i] = float64(row)
		}
		f.dev.Write(f.rows.Index, index)
	}
}

// inPlace returns the features, if batches are plain slices of one buffer.
func (f *Feed) inPlace() tensor.Buffer {
	switch r := f.rows; {
	case !r.Index.Empty(), f.hostFills():
		return tensor.Buffer{}
	case r.Base.Empty():
		return r.Extra
	case r.Extra.Empty() && r.Base.Kind == tensor.Real:
		return r.Base
	default:
		return tensor.Buffer{}
	}
}

// Features returns count points from first on. They last until the next call.
// Only a feed made from Select can jitter.
func (f *Feed) Features(first, count int, jitter tensor.Jitter) tensor.Buffer {
	width := f.rows.Width
	if all := f.inPlace(); !all.Empty() {
		return all.Slice(first*width, count*width)
	}
	rows, batch := f.rows, f.batch.Slice(0, count*width)
	rows.Index, rows.Jitter = rows.Index.Slice(first, count), jitter
	if rows.Index.Empty() {
		rows.First = first
	}
	if f.hostFills() {
		f.fill(batch, first)
	} else {
		f.dev.Gather(batch, rows)
	}
	return batch
}

func (f *Feed) hostFills() bool { return f.set.stored != nil && f.set.stored.points.Sparse != nil }

// fill sets batch to the points from first on, with their zeros.
func (f *Feed) fill(batch tensor.Buffer, first int) {
	width := f.rows.Width
	if f.filled == nil {
		f.filled = make([]float64, width)
	}
	for r := range batch.Len / width {
		dst := batch.Slice(r*width, width)
		if extra := f.set.Origin(first+r) - f.set.storedLen(); extra >= 0 {
			Assign(f.dev, dst, 1, f.Extra.Slice(extra*width, width))
			continue
		}
		f.set.Row(f.filled, first+r)
		f.dev.Write(dst, f.filled)
	}
}

// Scoring pairs the logits of those points with their labels and weights. The
// weights last until the next call.
func (f *Feed) Scoring(loss tensor.Loss, logits tensor.Buffer, first, count int) tensor.Scoring {
	return tensor.Scoring{
		Loss: loss, Logits: logits, Labels: f.Labels.Slice(first, count), Weights: f.batchWeights(first, count), Scale: 1,
	}
}

// batchWeights returns mass·w_y. It looks w_y up on the device each time, so
// that a point whose label an attack changes takes its new class's weight.
func (f *Feed) batchWeights(first, count int) tensor.Buffer {
	masses := f.weights.Slice(first, count)
	if f.classWeights.Empty() {
		return masses
	}
	byLabel := f.labelWeights.Slice(0, count)
	f.dev.Gather(byLabel, tensor.Rows{Width: 1, Base: f.classWeights, Index: f.Labels.Slice(first, count)})
	if masses.Empty() {
		return byLabel
	}
	products := f.lossWeights.Slice(0, count)
	f.dev.RowDots(products, byLabel, masses)
	return products
}
