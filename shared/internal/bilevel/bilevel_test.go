package bilevel

import (
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/feasible"
	"poisonlab/shared/internal/linear"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/progress"
	. "poisonlab/shared/internal/testkit" //nolint:revive // the tests read as formulas
	"poisonlab/shared/tensor"
)

func newGame(t *testing.T, p engine.Problem, rows int) Game {
	t.Helper()
	width := p.Net.Width()
	g := Game{Problem: p, Clean: Stored(p, Blobs(Random(1), p, rows)), Count: rows / 10, Mass: float64(rows / 10), Labels: [2]float64{-3, 3}}
	g.Domain = feasible.NewDomain(slices.Repeat([]float64{-4}, width), slices.Repeat([]float64{4}, width), nil)
	g.Judge, g.Spread = Importance(g.Clean, false), SpreadOf(g.Clean, 0)
	g.Trained = Must(p.Linear(g.Clean).Fit(linear.Options{}))(t).Theta
	return g
}

const (
	testTemperature = 0.5
	testSmoothing   = 0.5
)

// retrained returns the clean rows' outputs at the true minimiser for some atoms.
func (g Game) retrained(t *testing.T, a Atoms) (engine.Outputs, linear.Problem, linear.Fit) {
	t.Helper()
	problem := g.Linear(g.Clean).With(Must(g.Body.Embed(a.points(g.Mass)))(t))
	problem.Smoothing = testSmoothing
	fit := Must(problem.Fit(linear.Options{}))(t)
	return Must(g.outputs(fit.Theta))(t), problem, fit
}

// smoothHarm is V, written from its definition.
func (g Game) smoothHarm(o engine.Outputs) (sum float64) {
	if g.regression() {
		return Harm(o, g.Judge)
	}
	for i, weight := range g.Judge {
		sum += weight * sigmoid(-Margin(make([]float64, o.Width), o.Row(i), o.Truth(i))/testTemperature)
	}
	return sum
}

func onHost(g Game, a Atoms) products { return newProducts(g, nil, a.Len()) }

func onDevice(g Game, a Atoms) products {
	return newDeviceProducts(&engine.Arena{Device: g.Device}, a.Len(), g.Problem)
}

// checkSlopes compares the slopes with really training again.
func checkSlopes(t *testing.T, what string, g Game, products func(Game, Atoms) products) {
	t.Helper()
	a := g.begin(start{from: -1}, 0)
	outputs, problem, fit := g.retrained(t, a)
	a.Theta = fit.Theta
	deltas, q, s := make([]float64, len(outputs.Logits)), make([]float64, len(a.Theta)), newSlopes(a, products(g, a))
	harmSlopes(deltas, outputs, g.Judge, testTemperature)
	(&hostFollower{clean: g.Linear(g.Clean), poisoned: problem, fit: fit, accuracy: 1e-10}).solve(q, deltas)
	if err := g.differentiate(s, a, Must(g.Body.Embed(a.points(g.Mass)))(t), q, testSmoothing); err != nil {
		t.Fatal(err)
	}
	slope := func(move func(moved *Atoms, by float64)) float64 {
		return (g.Clean.Mass() + g.Mass) / g.Mass * Slope(1e-4, func(by float64) float64 {
			moved := a.clone()
			move(&moved, by)
			outputs, _, _ := g.retrained(t, moved)
			return g.smoothHarm(outputs)
		})
	}
	along := Normal(Random(2), len(a.Values), 1)
	Near(t, what+", features", a.Shares[0]*floats.Dot(s.features, along), slope(func(m *Atoms, by float64) { floats.AddScaled(m.Values, by, along) }), 1e-3)
	Near(t, what+", shares", s.gains[0]-s.gains[1], slope(func(m *Atoms, by float64) { floats.Add(m.Shares[:2], []float64{by, -by}) }), 1e-3)
	if g.regression() {
		Near(t, what+", label", a.Shares[0]*s.labels[0], slope(func(m *Atoms, by float64) { m.Labels[0] += by }), 1e-3)
	}
}

func TestSlopesAreThoseOfRetraining(t *testing.T) {
	weighted := Linear(t, 4, 1, tensor.Logistic, 0.05)
	weighted.ClassWeights = engine.ClassWeights{0.5, 3}
	for i, p := range []engine.Problem{
		weighted, Linear(t, 4, 3, tensor.CrossEntropy, 0.05), Linear(t, 4, 1, tensor.Squared, 0.05), Linear(t, 4, 1, tensor.Hinge, 0.05),
	} {
		checkSlopes(t, fmt.Sprint("problem ", i), newGame(t, p, 60), onHost)
		checkSlopes(t, fmt.Sprint("problem ", i, " on the device"), newGame(t, p, 60), onDevice)
	}
}

func TestSlopesPassThroughAFrozenBody(t *testing.T) {
	whole := Problem(t, model.Config{Name: "mlp", Input: []int{4}, Outputs: 3, Hidden: []int{5}}, tensor.CrossEntropy, 0.05)
	whole.HeadOnly = true
	inputs := Blobs(Random(1), whole, 60)
	body := &Body{Problem: whole, Theta: whole.Net.Initial(3), Inputs: Stored(whole, inputs)}
	g := newGame(t, Linear(t, 5, 3, tensor.CrossEntropy, 0.05), 60)
	g.Body, g.Clean = body, Stored(g.Problem, Must(body.Embed(inputs))(t))
	checkSlopes(t, "a frozen head", g, onHost)
}

func TestDecoyGradient(t *testing.T) {
	d := newDecoy(newGame(t, Linear(t, 4, 1, tensor.Hinge, 0.05), 60))
	d.round = decoyRounds[1]
	theta, along, gradient := []float64{0.9, -0.7, 0.2, 0.1, 1.8}, Normal(Random(2), 5, 1), make([]float64, 5)
	want := Slope(1e-6, func(by float64) float64 {
		d.theta = Along(theta, by, along)
		return d.evaluate(gradient)
	})
	if d.push < d.room() || max(d.bias, -d.bias) < d.room()/2 {
		t.Fatalf("neither penalty is tested, at %v and %v", d.push, d.bias)
	}
	Near(t, "the slope", floats.Dot(gradient, along), want, 1e-4)
}

func TestADecoysAtomsGiveTheDecoy(t *testing.T) {
	g := newGame(t, Linear(t, 20, 1, tensor.Hinge, 0.1), 600)
	g.Domain = feasible.NewDomain(slices.Repeat([]float64{-100}, 20), slices.Repeat([]float64{100}, 20), nil)
	d := newDecoy(g)
	d.search(progress.Monitor{}, 50)
	fit := Must(g.Linear(g.Clean).With(d.atoms(g.begin(start{from: -1}, 0)).points(g.Mass)).Fit(linear.Options{}))(t)
	planned, got := Harm(Must(g.outputs(d.theta))(t), g.Judge), Harm(Must(g.outputs(fit.Theta))(t), g.Judge)
	if planned < 0.5 || got < planned-0.1 {
		t.Errorf("the decoy is wrong on %v of the rows, and the retrained model on %v", planned, got)
	}
}

func TestASampleStandsForAllTheRows(t *testing.T) {
	g := newGame(t, Linear(t, 10, 3, tensor.CrossEntropy, 0.01), 7000)
	drawn := Must(g.draw(g.Trained, Random(3)))(t)
	theta := Must(g.Linear(drawn.set).Fit(linear.Options{}))(t).Theta
	if off := floats.Distance(theta, g.Trained, 2) / floats.Norm(theta, 2); off > 0.1 || drawn.set.Len() > 3200 {
		t.Errorf("the minimiser of %d rows is off by %v of its length", drawn.set.Len(), off)
	}
	Near(t, "the sample's error", Harm(Must(g.Predict(drawn.set, g.Trained))(t), drawn.judge), Harm(Must(g.outputs(g.Trained))(t), g.Judge), 0.05)
}

func TestADevicesFollowerAgreesWithTheHosts(t *testing.T) {
	g := newGame(t, Linear(t, 4, 3, tensor.CrossEntropy, 0.05), 60)
	a := g.begin(start{from: -1}, 0)
	outputs, problem, fit := g.retrained(t, a)
	deltas, want := make([]float64, len(outputs.Logits)), make([]float64, len(fit.Theta))
	harmSlopes(deltas, outputs, g.Judge, testTemperature)
	(&hostFollower{clean: g.Linear(g.Clean), poisoned: problem, fit: fit, accuracy: 1e-10}).solve(want, deltas)

	f := &deviceFollower{problem: g.Problem, clean: g.Clean, arena: engine.Arena{Device: g.Device}}
	defer f.close()
	theta, q := slices.Clone(g.Trained), make([]float64, len(want))
	Must(f.follow(theta, g.begin(start{from: 0}, 1).points(g.Mass)))(t) // it must forget this poison
	for range 25 {
		Must(f.follow(theta, a.points(g.Mass)))(t)
		f.solve(q, deltas)
	}
	if !floats.EqualApprox(theta, fit.Theta, 1e-4) || !floats.EqualApprox(q, want, 1e-4) {
		t.Errorf("θ is off by %v, and q by %v", floats.Distance(theta, fit.Theta, 2), floats.Distance(q, want, 2))
	}
}

func TestSplitGivesWholeCopies(t *testing.T) {
	a := Atoms{Values: []float64{1, 2, 3}, Labels: []float64{0, 1, 1}, Shares: []float64{0.69, 0.3, 0.01}, Origins: []int{7, 8, 9}}
	rows := a.split(10, 4).Expand(10).Values
	slices.Sort(rows)
	if want := []float64{1, 1, 1, 1, 1, 1, 1, 2, 2, 2}; !slices.Equal(rows, want) {
		t.Errorf("got the rows %v, want %v", rows, want)
	}
}

func TestBalancedHarmCountsEachClassAlike(t *testing.T) {
	set := engine.Loose(dataset.Points{Width: 1, Values: make([]float64, 4), Labels: []float64{0, 0, 0, 1}})
	outputs := engine.Outputs{Loss: tensor.Logistic, Set: set, Width: 1, Logits: []float64{-1, -1, -1, -1}}
	if plain, balanced := Harm(outputs, Importance(set, false)), Harm(outputs, Importance(set, true)); plain != 0.25 || balanced != 0.5 {
		t.Errorf("missing the rare class costs %v, and %v when balanced", plain, balanced)
	}
}
