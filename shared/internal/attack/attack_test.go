package attack

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	. "poisonlab/shared/internal/testkit" //nolint:revive // the tests read as formulas
	"poisonlab/shared/internal/train"
	"poisonlab/shared/tensor"
)

func residualOf(t *testing.T, s Setting, poison Poison) float64 {
	t.Helper()
	return Must(s.Residual(poison))(t)
}

func TestSolversLeadRetrainingToTheTarget(t *testing.T) {
	for i, p := range problems(t)[:3] {
		s := newSetting(t, p, 30, 1, 0.3)
		s.Steps, s.FreeLabels = 1500, p.Loss == tensor.Squared
		for _, s.Solver = range Solvers {
			s.StepSize = 0
			if s.Solver == "sgd" && p.Loss != tensor.Squared {
				s.StepSize = 30
			}
			poison := Must(Cancel(silent, s))(t)
			retrained := converged(t, p, s.Clean.With(poison.Points(s.Start)))
			if residual, distance := residualOf(t, s, poison), floats.Distance(retrained, s.Goal.Theta, 2); residual > 1e-4 || distance > 1e-3 {
				t.Errorf("problem %d, %s: residual %v, distance %v", i, s.Solver, residual, distance)
			}
			if fixed := s.Solver == "adam" || s.Solver == "sgd"; fixed && len(poison.Residuals) != s.Steps+1 {
				t.Errorf("%s took %d steps, want %d", s.Solver, len(poison.Residuals)-1, s.Steps)
			}
		}
	}
}

func TestExactSolverWithManyClasses(t *testing.T) {
	s := newSetting(t, Linear(t, 40, 30, tensor.CrossEntropy, 0.01), 240, 1, 1)
	s.Solver = "exact"
	if residual := residualOf(t, s, Must(Cancel(silent, s))(t)); residual > 1e-4 {
		t.Errorf("residual %v", residual)
	}
}

func TestFreeLabelsHelp(t *testing.T) {
	// All the poison starts in one class, which cannot cancel the bias gradient.
	s := newSetting(t, Linear(t, 4, 1, tensor.Logistic, 0.05), 12, 1, 0.3)
	s.Start.Labels = slices.Repeat([]float64{0}, 12)
	if s.Goal.Gradient[4] < 0 {
		s.Start.Labels = slices.Repeat([]float64{1}, 12)
	}
	for _, s.Solver = range []string{"exact", "lbfgs", "adam"} {
		s.FreeLabels = false
		bound := residualOf(t, s, Must(Cancel(silent, s))(t))
		s.FreeLabels = true
		if free := residualOf(t, s, Must(Cancel(silent, s))(t)); free > bound/10 || bound < 1e-2 {
			t.Errorf("%s: residual %v with free labels, %v without", s.Solver, free, bound)
		}
	}
}

func TestEveryAttackWorksInsideTheBox(t *testing.T) {
	for i, p := range problems(t) {
		for _, method := range Methods {
			if method.Adaptive {
				continue // it needs a defense, and has tests of its own
			}
			s := newSetting(t, p, 20, 0.4, 0.3)
			s.Clip, s.Solver, s.Steps = true, "lbfgs", 60
			s.Lower[0], s.Upper[0] = -0.1, 0.1 // neither is a float32
			s.Recipe = train.Recipe{Trainer: train.ToConvergence}
			if p.Net.Linear() {
				// A model that flipped labels in the box give is surely reachable there.
				flipped := Must(FlipLabels(silent, s))(t).Points(s.Start)
				s.Goal, _, _ = NewGoal(silent, p, s.Clean, converged(t, p, s.Clean.With(flipped)))
			} else {
				s.Steps, s.Solver, s.Clean = 1, "adam", s.Clean.Select([]int{0, 1, 2})
				s.Start = s.Start.Select([]int{0, 1})
				s.Recipe = train.Recipe{Trainer: "sgd", Epochs: 1, Batch: 3, Rate: 0.01}
			}
			poison := Must(method.Craft(silent, s))(t)
			for k, x := range poison.Values {
				if j := k % s.Start.Width; x < s.Lower[j] || x > s.Upper[j] || x != float64(float32(x)) {
					t.Fatalf("problem %d, %s: feature %d is %v", i, method.Name, j, x)
				}
			}
			// An attack with neither a target nor a box does its harm by leaving the range.
			if !p.Net.Linear() || !method.Targeted && !method.Boxed {
				continue
			}
			lossAt := func(theta []float64) float64 { return Must(p.Predict(s.Clean, theta))(t).MeanLoss() }
			if after := lossAt(converged(t, p, s.Clean.With(poison.Points(s.Start)))); after < 1.1*lossAt(s.Trained) {
				t.Errorf("problem %d, %s: the clean loss went from %v to just %v", i, method.Name, lossAt(s.Trained), after)
			}
			// Frank–Wolfe's residuals are its measure's, which 20 points can only approximate.
			if curve := poison.Residuals; method.Targeted && curve[len(curve)-1] > curve[0]/2 {
				t.Errorf("problem %d, %s: the residual went by %.2g", i, method.Name, curve)
			}
		}
	}
}

func TestResamplingKeepsTheMeasuresProportions(t *testing.T) {
	start := dataset.Points{Width: 1, Values: make([]float64, 10), Labels: make([]float64, 10)}
	// Ten atoms are each lighter than a point, and together weigh four.
	mix := mixture{Shares: slices.Concat([]float64{0.3, 0.3}, slices.Repeat([]float64{0.04}, 10))}
	mix.Values = slices.Concat([]float64{1}, slices.Repeat([]float64{2}, 10))
	mix.Labels = make([]float64, 11)
	if got, want := mix.resample(start).Values, []float64{0, 0, 0, 1, 1, 1, 2, 2, 2, 2}; !slices.Equal(got, want) {
		t.Errorf("resampled to %v, want %v", got, want)
	}
}

func TestOverflowIsExplained(t *testing.T) {
	s := newSetting(t, Linear(t, 4, 1, tensor.Squared, 0), 5, 1, 1)
	s.Solver, s.StepSize = "sgd", 1e6
	if poison := Must(Cancel(silent, s))(t); poison.Trouble.Plain == "" || !engine.Finite(poison.Values...) {
		t.Errorf("trouble %q with values %v", poison.Trouble, poison.Values)
	}
}

func TestAStepAllocatesNothing(t *testing.T) {
	for i, p := range problems(t) {
		var stepper *stepper
		s := newSetting(t, p, 5, 0.2, 1)
		s.Clip = true
		c := Must(openCanceler(s, func(m *mover) { stepper = newStepper(m, tensor.Adam) }))(t)
		if count := testing.AllocsPerRun(3, func() {
			c.evaluate(stepper.dx)
			stepper.move(c.mover, 0, 0.1)
		}); count > 0 {
			t.Errorf("problem %d: %v allocations in a step", i, count)
		}
	}
}

func TestSampleFollowsTheShares(t *testing.T) {
	s := newSetting(t, Linear(t, 4, 3, tensor.CrossEntropy, 0.1), 3, 1, 1)
	rows, counts := Sample(s.Clean, 20, 3, []float64{0.5, 0, 0.5}, Random(1)), make([]int, 3)
	for _, row := range rows {
		counts[int(s.Clean.Labels[row])]++
	}
	if slices.Sort(rows); !slices.Equal(counts, []int{10, 0, 10}) || len(slices.Compact(rows)) != 20 {
		t.Errorf("classes %v from rows %v", counts, rows)
	}
}
