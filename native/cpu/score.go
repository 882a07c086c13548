package cpu

import (
	"fmt"
	"math"

	"poisonlab/shared/tensor"
)

// scoreJob is Score, or ScoreTangent if it has a direction.
type scoreJob struct {
	loss                     tensor.Loss
	scale, smoothing         float64
	logits, labels, weights  []float32
	values, delta, direction []float32
	cols                     int
}

// Score implements tensor.Learning.
func (d *Device) Score(values, delta tensor.Buffer, s tensor.Scoring) {
	d.score(scoreJob{values: optional(values, s.Labels.Len).floats(values.Len), delta: optional(delta, s.Logits.Len).floats(delta.Len)}, s)
}

// ScoreTangent implements tensor.Learning.
func (d *Device) ScoreTangent(deltaDot, logitsDot tensor.Buffer, s tensor.Scoring) {
	n := s.Logits.Len
	d.score(scoreJob{delta: reals(deltaDot, n).floats(n), direction: reals(logitsDot, n).floats(n)}, s)
}

func (d *Device) score(j scoreJob, s tensor.Scoring) {
	rows := s.Labels.Len
	j.loss, j.scale, j.smoothing = s.Loss, s.Scale, s.Smoothing
	j.labels = reals(s.Labels, rows).floats(rows)
	j.weights = optional(s.Weights, rows).floats(s.Weights.Len)
	j.cols = 1
	if s.Loss == tensor.CrossEntropy {
		j.cols = rowsOf(s.Logits, rows)
	}
	j.logits = reals(s.Logits, rows*j.cols).floats(s.Logits.Len)
	if s.Loss == tensor.CrossEntropy && j.direction == nil {
		for _, label := range j.labels {
			if class := int(label); float32(class) != label || class < 0 || class >= j.cols {
				d.fail(fmt.Errorf("cpu: label %v is not one of %d classes", label, j.cols))
				return
			}
		}
	}
	d.reservePrivate(j.rowsPerTask()*(j.cols+1) + maxLanes)
	d.jobs.score = j
	d.run(&d.jobs.score, ceilDiv(rows, j.rowsPerTask()))
}

const (
	// A logit takes as long as this many elements of a plain kernel, and a row's
	// logarithm and division as long as this many logits.
	elementsPerLogit = 12
	logitsPerRow     = 4
)

func (j *scoreJob) rowsPerTask() int { return rowsPerTask(elementsPerLogit * (j.cols + logitsPerRow)) }

func (j *scoreJob) weight(r int) float64 {
	if j.weights == nil {
		return 1
	}
	return float64(j.weights[r])
}

func (j *scoreJob) do(w *worker, task int) {
	first, rows := piece(task, j.rowsPerTask(), len(j.labels))
	if j.loss != tensor.CrossEntropy {
		for r := first; r < first+rows; r++ {
			j.scalar(r)
		}
		return
	}
	// The padding puts every logit through the vector kernel, wherever its row is in the batch.
	cols, padded := j.cols, roundUp(rows*j.cols, maxLanes)
	terms, tops := w.private.floats(padded), w.private.plus(padded).floats(rows)
	for i := range tops {
		logits, shifted := j.logits[(first+i)*cols:][:cols], terms[i*cols:][:cols]
		top := largest(logits)
		for c, h := range logits {
			shifted[c] = h - top
		}
		tops[i] = top
	}
	w.ptr[0] = w.private
	w.apply(opExp, 1, 0, padded)
	for i, top := range tops {
		if j.direction != nil {
			j.softmaxTangent(first+i, terms[i*cols:][:cols])
		} else {
			j.softmax(first+i, terms[i*cols:][:cols], top)
		}
	}
}

// largest compares floats as integers, which needs no branch. If it passes over
// a NaN, that still spoils the row's sum.
func largest(values []float32) float32 {
	ordered := func(bits int32) int32 { return bits ^ bits>>31&math.MaxInt32 }
	top := int32(math.MinInt32)
	for _, v := range values {
		top = max(top, ordered(int32(math.Float32bits(v))))
	}
	return math.Float32frombits(uint32(ordered(top)))
}

// softmax scores row r, given its terms exp(hⱼ − top): ℓ = log Σ terms + top − h_y,
// and ∂ℓ/∂h = p − e_y.
func (j *scoreJob) softmax(r int, terms []float32, top float32) {
	class, weight := int(j.labels[r]), j.weight(r)
	// p − 1 would cancel for a confident point, so the other classes are summed apart.
	own := float64(terms[class])
	terms[class] = 0
	var others float64
	for _, term := range terms {
		others += float64(term)
	}
	if j.values != nil {
		j.values[r] = float32(weight * (math.Log(own+others) + (float64(top) - float64(j.logits[r*j.cols+class]))))
	}
	if j.delta != nil {
		delta, factor := j.delta[r*j.cols:][:len(terms)], j.scale*weight/(own+others)
		for c, term := range terms {
			delta[c] = float32(factor) * term
		}
		delta[class] = float32(-factor * others)
	}
}

// softmaxTangent is (diag p − ppᵀ)·ḣ = p ⊙ (ḣ − ⟨p, ḣ⟩).
func (j *scoreJob) softmaxTangent(r int, terms []float32) {
	direction, out := j.direction[r*j.cols:][:len(terms)], j.delta[r*j.cols:][:len(terms)]
	var sum, mean float64
	for c, term := range terms {
		sum += float64(term)
		mean += float64(term) * float64(direction[c])
	}
	mean /= sum
	factor := j.scale * j.weight(r) / sum
	for c, term := range terms {
		out[c] = float32(factor * float64(term) * (float64(direction[c]) - mean))
	}
}

// scalar scores row r of a loss with one column.
func (j *scoreJob) scalar(r int) {
	h, y, weight := float64(j.logits[r]), float64(j.labels[r]), j.weight(r)
	value, slope, curvature := (h-y)*(h-y)/2, h-y, 1.0
	if j.loss != tensor.Squared {
		sign := 2*y - 1
		value, slope, curvature = j.loss.Margin(sign*h, j.smoothing)
		slope, curvature = sign*slope, sign*sign*curvature
	}
	if j.direction != nil {
		slope = curvature * float64(j.direction[r])
	}
	if j.values != nil {
		j.values[r] = float32(weight * value)
	}
	if j.delta != nil {
		j.delta[r] = float32(j.scale * weight * slope)
	}
}
