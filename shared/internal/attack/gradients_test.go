package attack

import (
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/progress"
	. "poisonlab/shared/internal/testkit" //nolint:revive // the tests read as formulas
	"poisonlab/shared/internal/train"
	"poisonlab/shared/tensor"
)

var silent progress.Monitor

// newSetting makes an attack with count poison points on 60 clean ones, aimed at
// random weights of the given scale.
func newSetting(t *testing.T, p engine.Problem, count int, budget, scale float64) Setting {
	t.Helper()
	random := Random(5)
	s := Setting{Problem: p, Clean: Stored(p, Blobs(random, p, 60)), Trained: p.Net.Initial(1), Steps: 200}
	s.Start = Weigh(Blobs(random, p, count), budget*60)
	s.Lower, s.Upper = slices.Repeat([]float64{-4}, p.Net.Width()), slices.Repeat([]float64{4}, p.Net.Width())
	if p.Net.Linear() {
		s.Trained = converged(t, p, s.Clean)
	}
	theta := p.Net.Initial(2)
	p.Net.ScaleHead(theta, scale)
	p.Net.CentreHead(theta)
	var err error
	if s.Goal, _, err = NewGoal(silent, p, s.Clean, theta); err != nil {
		t.Fatal(err)
	}
	return s
}

func converged(t *testing.T, p engine.Problem, set engine.Set) []float64 {
	t.Helper()
	return Must(train.Run(silent, p, set, train.Recipe{Trainer: train.ToConvergence}, nil))(t).Theta
}

func problems(t *testing.T) []engine.Problem {
	t.Helper()
	return []engine.Problem{
		Linear(t, 4, 3, tensor.CrossEntropy, 0.05),
		Linear(t, 4, 1, tensor.Logistic, 0.05),
		Linear(t, 4, 1, tensor.Squared, 0.05),
		Problem(t, model.Config{Name: "cnn", Input: []int{2, 6, 6}, Outputs: 3}, tensor.CrossEntropy, 0.01),
	}
}

// checkGradient compares dx with central differences of value as the poison moves.
func checkGradient(t *testing.T, what string, m *mover, dx tensor.Buffer, value func() float64) {
	t.Helper()
	x, along := engine.Download(m.Device, m.x), Normal(Random(6), m.x.Len, 1)
	got := floats.Dot(engine.Download(m.Device, dx), along)
	want := Slope(1e-6, func(by float64) float64 {
		m.Device.Write(m.x, Along(x, by, along))
		return value()
	})
	Near(t, what, got, want, 1e-5)
}

func TestCancelingGradient(t *testing.T) {
	for i, p := range problems(t) {
		for _, only := range [][]string{nil, {p.Net.Tensors[0].Name}} {
			s := newSetting(t, p, 5, 0.2, 1)
			s.FreeLabels, s.Only = true, only
			var dx tensor.Buffer
			c := Must(openCanceler(s, func(m *mover) { dx = m.arena.Real(m.x.Len) }))(t)
			c.evaluate(dx)
			Near(t, "the residual", c.residual, Must(s.Goal.Residual(p, s.Clean, s.Start, 0.2))(t), 1e-12)
			checkGradient(t, fmt.Sprint("problem ", i), c.mover, dx, c.measure)
		}
	}
}

func TestMatchingGradient(t *testing.T) {
	for i, p := range problems(t) {
		var dx, scratch tensor.Buffer
		s := newSetting(t, p, 5, 0.2, 1)
		s.Trained = s.Goal.Theta // at a minimiser, regression's reversed gradient is mere noise
		g := Must(openMatcher(s, func(m *mover) { dx, scratch = m.arena.Real(m.x.Len), m.arena.Real(m.x.Len) }))(t)
		g.evaluate(dx)
		checkGradient(t, fmt.Sprint("problem ", i), g.mover, dx, func() float64 { return g.evaluate(scratch) })
	}
}

func TestFrankWolfeScoutGradient(t *testing.T) {
	for i, p := range problems(t) {
		var dx tensor.Buffer
		s := newSetting(t, p, 5, 0.2, 1)
		m := Must(openMover(s, s.Goal.Theta, func(m *mover) { dx = m.arena.Real(m.x.Len) }))(t)
		p.Device.Write(m.direction, s.Goal.Gradient)
		m.AddGradient(m.sum, 0)
		m.pull(dx)
		checkGradient(t, fmt.Sprint("problem ", i), m, dx, func() float64 {
			m.AddGradient(m.sum, 0)
			return floats.Sum(m.Alignments(m.direction))
		})
	}
}

// The total gradient is checked against really training again.
func TestTotalGradient(t *testing.T) {
	for i, p := range problems(t)[:3] {
		var dx tensor.Buffer
		s := newSetting(t, p, 5, 0.2, 1)
		judge := engine.Loose(Blobs(Random(8), p, 30))
		l := Must(openLeader(s, judge, 60, func(m *mover) { dx = m.arena.Real(m.x.Len) }))(t)
		if err := l.follower.begin(s.Trained, l.poison()); err != nil {
			t.Fatal(err)
		}
		if err := l.evaluate(dx, 0); err != nil {
			t.Fatal(err)
		}
		along := Normal(Random(6), dx.Len, 1)
		want := Slope(1e-3, func(by float64) float64 {
			moved := s.Start
			moved.Values = Along(s.Start.Values, by, along)
			return Must(p.Predict(judge, converged(t, p, s.Clean.With(moved))))(t).MeanLoss()
		})
		Near(t, fmt.Sprint("problem ", i), -floats.Dot(engine.Download(p.Device, dx), along)/72, want, 1e-3)
	}
}

func TestLogitSystemDerivatives(t *testing.T) {
	s := newSetting(t, Linear(t, 6, 4, tensor.CrossEntropy, 0.05), 12, 0.5, 1)
	system := newLogitSystem(s.Loss, newDemand(s))
	system.group(s.Start.Labels)
	v := system.guess(1, 0)
	along, r, pulled := Normal(Random(1), len(v), 1), system.errors(v), make([]float64, len(v))
	want := Slope(1e-6, func(by float64) float64 { return floats.Dot(r, system.errors(Along(v, by, along))) })
	system.pullBack(pulled, v, r)
	Near(t, "Jᵀr", floats.Dot(pulled, along), want, 1e-6)
	got, jacobian := 0.0, system.jacobian(v)
	for row, weight := range r {
		got += weight * floats.Dot(jacobian.RawRowView(row), along)
	}
	Near(t, "J", got, want, 1e-6)
}
