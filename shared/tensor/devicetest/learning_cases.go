package devicetest

import (
	"fmt"
	"math"

	"poisonlab/shared/tensor"
)

// scoring describes a batch to score.
type scoring struct {
	name          string
	loss          tensor.Loss
	smoothing     float64
	rows, cols    int
	reach         float64 // of the logits
	weighted, nan bool
}

var scorings = []scoring{
	{name: "cross-entropy", loss: tensor.CrossEntropy, cols: 10, reach: 200},
	{name: "cross-entropy of 2", loss: tensor.CrossEntropy, cols: 2, reach: 200},
	{name: "cross-entropy of 200", loss: tensor.CrossEntropy, cols: 200, reach: 200},
	{name: "squared", loss: tensor.Squared, cols: 1, reach: 200},
	{name: "logistic", loss: tensor.Logistic, cols: 1, reach: 1000},
	{name: "hinge", loss: tensor.Hinge, cols: 1, reach: 200},
	{name: "smooth hinge", loss: tensor.Hinge, smoothing: 0.5, cols: 1, reach: 200},
	{name: "squared hinge", loss: tensor.SquaredHinge, cols: 1, reach: 200},
	{name: "exponential", loss: tensor.Exponential, cols: 1, reach: 50},
	{name: "dichotomy", loss: tensor.Dichotomy, cols: 1, reach: 200},
}

func scoreCases(l *list) {
	for _, s := range scorings {
		for _, rows := range []int{1, 37, 300} {
			for on, label := range flags("weighted", "extreme") {
				s := s
				s.rows, s.weighted, s.nan = rows, on[0], on[0] && rows > 1
				if !on[1] {
					s.reach = 2
				}
				short, name := rows == 37 && on[0] && !on[1], fmt.Sprint(" ", rows, " ", s.name, label)
				l.add(short, "Score"+name, s.score(true, true))
				l.add(short, "ScoreTangent"+name, s.tangent(false))
				if rows == 37 {
					l.add(false, "Score"+name+" without values", s.score(false, true))
					l.add(false, "Score"+name+" without delta", s.score(true, false))
					l.add(false, "ScoreTangent"+name+" in place", s.tangent(true))
				}
			}
		}
	}
}

func (s scoring) place(t *trial) tensor.Scoring {
	logits, labels := t.between(s.rows*s.cols, -s.reach, s.reach), t.whole(s.rows, max(s.cols, 2))
	if s.cols == 1 { // the corners of the margin losses lie on halves
		copy(logits, t.coarse(s.rows/2))
	}
	if s.loss == tensor.Squared {
		labels = t.normal(s.rows)
	}
	return tensor.Scoring{
		Loss: s.loss, Smoothing: s.smoothing, Scale: -1.5,
		Logits:  t.input("Logits", spoil(s.nan, logits)),
		Labels:  t.input("Labels", labels),
		Weights: t.optional(s.weighted, "Weights", t.between(s.rows, 0, 2)),
	}
}

func (s scoring) score(withValues, withDelta bool) script {
	return func(t *trial) func() {
		var values, delta tensor.Buffer
		if withValues {
			values = t.output("values", s.rows, single)
		}
		if withDelta {
			delta = t.output("delta", s.rows*s.cols, single)
		}
		batch := s.place(t)
		return func() { t.Score(values, delta, batch) }
	}
}

func (s scoring) tangent(inPlace bool) script {
	return func(t *trial) func() {
		deltaDot, logitsDot := t.overwritten(inPlace, t.normal(s.rows*s.cols))
		batch := s.place(t)
		return func() { t.ScoreTangent(deltaDot, logitsDot, batch) }
	}
}

var updates = []struct {
	name string
	tensor.Update
}{
	{"momentum", tensor.Update{Rule: tensor.Momentum, Rate: 0.1, Beta1: 0.9}},
	{"plain descent", tensor.Update{Rule: tensor.Momentum, Rate: 0.1}},
	{"adam", tensor.Update{Rule: tensor.Adam, Rate: 0.1, Beta1: 0.9, Beta2: 0.999, Epsilon: 1e-8}},
	{"adam with a large epsilon", tensor.Update{Rule: tensor.Adam, Rate: 0.1, Beta1: 0.5, Beta2: 0.75, Epsilon: 0.1}},
	{"adadelta", tensor.Update{Rule: tensor.Adadelta, Rate: 1, Beta2: 0.9, Epsilon: 1e-6}},
}

func stepCases(l *list) {
	for _, u := range updates {
		for _, n := range lengths {
			for on, label := range flags("decayed", "signed", "from rest") {
				if n != shortLength && (on[1] || on[0] == on[2]) {
					continue
				}
				u.Scale, u.Decay, u.Decayed, u.Signed = 0.5, 0.25, 0, on[1]
				if on[0] {
					u.Decayed = 2 * n / 3
				}
				l.add(n == shortLength && on[0] && !on[2], fmt.Sprint("Step ", n, " ", u.name, label), steps(u.Update, n, 3, on[2]))
			}
		}
	}
	for i, table := range tables {
		rows, cols := table[0], table[1]
		shape := fmt.Sprintf(" %d×%d", rows, cols)
		l.add(i == 0, "AddNoise"+shape, func(t *trial) func() {
			dst, x := t.overwritten(false, spoil(i == 0, t.normal(rows*cols)))
			sigma := t.input("sigma", t.between(cols, 0, 1))
			return func() { t.AddNoise(dst, x, sigma, seed) }
		})
		l.add(i == 0, "KeepWorst"+shape, func(t *trial) func() {
			losses := t.coarse(rows)
			losses[0] = math.Inf(-1)
			worst, worstLoss := t.updated("worst", t.normal(rows*cols), exact), t.updated("worstLoss", losses, exact)
			x, loss := t.input("x", t.normal(rows*cols)), t.input("loss", t.coarse(rows))
			return func() { t.KeepWorst(worst, worstLoss, x, loss) }
		})
	}
}

// steps follows a short trajectory. Its gradients are zero or far from it, so
// that rounding cannot decide a sign.
func steps(rule tensor.Update, n, count int, fromRest bool) script {
	return func(t *trial) func() {
		u, first, second, done := rule, t.between(n, 0.1, 1), t.between(n, 0.1, 1), 40
		if fromRest {
			first, second, done = filled(n, 0), filled(n, 0), 0
		}
		params, gradients := t.between(n, -0.25, 0.25), t.coarse(n)
		for i, g := range gradients {
			gradients[i] = 2 * g
			if g == 0 && i < u.Decayed {
				params[i] = 0
			}
		}
		theta, gradient := t.updated("params", params, single), t.input("gradient", spoil(n > 1, gradients))
		u.First = t.updated("First", first, single)
		if u.Rule != tensor.Momentum {
			u.Second = t.updated("Second", second, single)
		}
		return func() {
			for step := range count {
				u.Count = done + step + 1
				t.Step(theta, gradient, u)
			}
		}
	}
}
