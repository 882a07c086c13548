package audit

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"

	"poisonlab/shared/dataset"
	"poisonlab/shared/tensor"
)

// gridBudget is the least budget that uses only the points of a grid on a 2-D box,
// by gonum's simplex method. The grid is finest on the edges.
func (e example) gridBudget(t *testing.T) float64 {
	t.Helper()
	const inner, edge = 12, 300
	var columns []float64
	add := func(a, b float64) {
		x := []float64{e.lower[0] + a*(e.upper[0]-e.lower[0]), e.lower[1] + b*(e.upper[1]-e.lower[1])}
		for _, label := range []float64{0, 1} {
			if g := e.gradient(x, label); floats.Norm(g, 2) > 1e-9 {
				columns = append(columns, g...)
			}
		}
	}
	for i := range edge {
		at := float64(i) / edge
		add(at, 0)
		add(1, at)
		add(1-at, 1)
		add(0, 1-at)
	}
	for i := range inner * inner {
		add((float64(i/inner)+0.5)/inner, (float64(i%inner)+0.5)/inner)
	}
	wanted := e.total(e.clean)
	floats.Scale(-1, wanted)
	count := len(columns) / len(wanted)
	budget, _, err := lp.Simplex(slices.Repeat([]float64{1}, count), mat.NewDense(count, len(wanted), columns).T(), wanted, 1e-9, nil)
	if errors.Is(err, lp.ErrInfeasible) {
		return math.Inf(1)
	} else if err != nil {
		t.Fatal(err)
	}
	return budget
}

func TestBracketHoldsTheGridProgramme(t *testing.T) {
	// A grid can only do worse than the whole box, by about this much.
	const gridError = 1e-3
	finite, infinite := 0, 0
	for _, loss := range []tensor.Loss{tensor.Logistic, tensor.Squared, tensor.SquaredHinge, tensor.Exponential} {
		for seed := range uint64(12) {
			t.Run(fmt.Sprint(loss, "/", seed), func(t *testing.T) {
				e := randomExample(seed, loss, 2, 1, true, []float64{0, 0.02, 0.5}[seed%3])
				b, grid := e.problem(t).Search(Options{}), e.gridBudget(t)
				e.checkWitness(t, b)
				lower, upper := b.Proof.Budget, b.Witness.Budget
				if grid < lower || grid > upper*(1+gridError) || upper > 1.01*lower {
					t.Errorf("the grid gives %v, and the bracket is [%v, %v] (%s)", grid, lower, upper, b.Stopped)
				}
				if b.Stopped == Unreachable {
					infinite++
				} else {
					finite++
				}
			})
		}
	}
	if finite < 20 || infinite < 3 {
		t.Errorf("%d reachable and %d unreachable targets do not test both cases", finite, infinite)
	}
}

func TestHugeBoxWithoutInterceptMeetsTau(t *testing.T) {
	// −inf t·l′(t); the first is Lambert's 𝒲(1/e).
	pulls := map[tensor.Loss]float64{tensor.Logistic: 0.2784645427610738, tensor.Hinge: 1, tensor.SquaredHinge: 0.5, tensor.Exponential: 1 / math.E}
	tested := 0
	for loss, pull := range pulls {
		for seed := range uint64(6) {
			e := randomExample(seed, loss, 2+int(seed%2), 1, false, 0)
			size := []float64{1e3, 1e6, 1e9}[seed%3]
			floats.Scale(size, e.lower)
			floats.Scale(size, e.upper)
			tau := floats.Dot(e.Theta, e.total(e.clean)) / pull
			if tau <= 0 {
				continue
			}
			tested++
			b := e.problem(t).Search(Options{})
			e.checkWitness(t, b)
			if b.Proof.Budget < tau*(1-1e-9) || b.Witness.Budget > 1.011*tau {
				t.Errorf("loss %d, seed %d: τ is %v, and the bracket is [%v, %v]", loss, seed, tau, b.Proof.Budget, b.Witness.Budget)
			}
		}
	}
	if tested < 16 {
		t.Errorf("only %d targets had a positive τ", tested)
	}
}

func TestBracketClosesWithManyFeatures(t *testing.T) {
	for _, loss := range oneOutputLosses {
		for _, width := range []int{1, 7, 120} {
			e := randomExample(uint64(width), loss, width, 1, width != 7, 0.01)
			b := e.problem(t).Search(Options{})
			e.checkWitness(t, b)
			if b.Stopped != Closed && b.Stopped != Unreachable {
				t.Errorf("loss %d with %d features: %s at [%v, %v]", loss, width, b.Stopped, b.Proof.Budget, b.Witness.Budget)
			}
		}
	}
}

func TestBracketIsValidWheneverItStops(t *testing.T) {
	e := randomExample(3, tensor.Logistic, 5, 1, true, 0.01)
	p := e.problem(t)
	truth := p.Search(Options{Gap: 1e-3})
	if truth.Stopped != Closed {
		t.Fatalf("the full search is %s", truth.Stopped)
	}
	for allowed := range 40 {
		asked := 0
		b := p.Search(Options{Halt: func() bool { asked++; return asked > allowed }})
		e.checkWitness(t, b)
		if b.Proof.Budget > truth.Witness.Budget || b.Witness.Budget < truth.Proof.Budget*(1-Tolerance) || allowed == 0 && b.Stopped != Halted {
			t.Errorf("halted after %d steps, [%v, %v] (%s) misses %v", allowed, b.Proof.Budget, b.Witness.Budget, b.Stopped, truth.Proof.Budget)
		}
	}
}

// Without a penalty, the least budget cannot depend on a column's unit or origin.
func TestBracketIgnoresUnits(t *testing.T) {
	e := randomExample(5, tensor.Logistic, 3, 1, true, 0)
	want := e.problem(t).Search(Options{})
	for j, change := range [][2]float64{{1000, 5000}, {1e-3, 0}, {1, -40}} {
		scale, shift := change[0], change[1]
		for i := j; i < len(e.clean.Values); i += 3 {
			e.clean.Values[i] = scale*e.clean.Values[i] + shift
		}
		e.lower[j], e.upper[j] = scale*e.lower[j]+shift, scale*e.upper[j]+shift
		e.Theta[j] /= scale
		e.Theta[3] -= e.Theta[j] * shift
	}
	got := e.problem(t).Search(Options{})
	e.checkWitness(t, got)
	if got.Stopped != Closed || math.Abs(got.Proof.Budget/want.Proof.Budget-1) > 0.01 {
		t.Errorf("in other units the bound is %v (%s), and not %v", got.Proof.Budget, got.Stopped, want.Proof.Budget)
	}
}

// Beside an intercept, a column that is always 0 has the gradient λ·w at every point.
func TestWeightOnAConstantColumn(t *testing.T) {
	for weight, want := range map[float64]Stop{0: Closed, 0.5: Unreachable} {
		e := randomExample(1, tensor.Logistic, 3, 1, true, 0.01)
		for i := range e.clean.Len() {
			e.clean.Values[3*i] = 0
		}
		e.lower[0], e.upper[0], e.Theta[0] = 0, 0, weight
		b := e.problem(t).Search(Options{})
		e.checkWitness(t, b)
		if b.Stopped != want {
			t.Errorf("with the weight %v the search is %s at [%v, %v], and not %s", weight, b.Stopped, b.Proof.Budget, b.Witness.Budget, want)
		}
	}
}

// train moves the target to the minimiser for the clean points and some poison.
func (e example) train(poison dataset.Points) {
	for range 1500 {
		step := e.total(e.clean)
		floats.Add(step, e.total(poison))
		floats.AddScaled(e.Theta, -0.5, step)
	}
}

func TestLowerBoundNeverExceedsTheBudgetThatMadeTheTarget(t *testing.T) {
	for _, outputs := range []int{1, 3} {
		loss := map[int]tensor.Loss{1: tensor.Logistic, 3: tensor.CrossEntropy}[outputs]
		e := randomExample(2, loss, 3, outputs, true, 0.1)
		var rows []int
		for i := 0; i < e.clean.Len(); i += max(outputs, 2) {
			rows = append(rows, i)
		}
		poison := e.clean.Select(rows)
		floats.AddConst(1, poison.Labels)
		e.train(poison)
		p, made := e.problem(t), poison.Mass()/e.clean.Mass()
		b := p.Search(Options{Known: poison})
		e.checkWitness(t, b)
		if tau := p.unbounded().Budget; b.Proof.Budget > made || b.Witness.Budget > made || b.Proof.Budget < tau+0.1*made {
			t.Errorf("%d outputs: a target made with %v has τ = %v and the bracket [%v, %v]", outputs, made, tau, b.Proof.Budget, b.Witness.Budget)
		}
	}
}

func TestKnownPoisonIsChecked(t *testing.T) {
	e := randomExample(2, tensor.CrossEntropy, 2, 3, true, 0.1)
	outside := dataset.Points{Width: 2, Values: []float64{e.upper[0] + 1, 0}, Labels: []float64{1}}
	e.train(outside)
	for name, known := range map[string]dataset.Points{"outside the box": outside, "that does not cancel": e.clean.Select([]int{0})} {
		if b := e.problem(t).Search(Options{Known: known, Rounds: 1}); !math.IsInf(b.Witness.Budget, 1) {
			t.Errorf("poison %s was taken as a witness", name)
		}
	}
}

func TestCleanModelNeedsNoPoison(t *testing.T) {
	e := randomExample(4, tensor.Logistic, 2, 1, true, 0.1)
	e.train(dataset.Points{})
	if b := e.problem(t).Search(Options{}); b.Stopped != Stationary || b.Proof.Budget != 0 || b.Witness.Budget != 0 {
		t.Errorf("the clean model is %s at [%v, %v]", b.Stopped, b.Proof.Budget, b.Witness.Budget)
	}
}
