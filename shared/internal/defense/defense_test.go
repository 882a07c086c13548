package defense

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/gate"
	"poisonlab/shared/internal/progress"
	. "poisonlab/shared/internal/testkit" //nolint:revive // the tests read as formulas
	"poisonlab/shared/internal/train"
	"poisonlab/shared/tensor"
)

var silent progress.Monitor

func newCase(t *testing.T, p engine.Problem, points dataset.Points) Case {
	t.Helper()
	c := Case{Problem: p, Set: Stored(p, points), Recipe: train.Recipe{Trainer: train.ToConvergence}}
	c.Trained = Must(train.Run(silent, p, c.Set, c.Recipe, nil))(t)
	c.Trusted = engine.Loose(Blobs(Random(9), p, 40))
	c.Test = c.Trusted
	return c
}

func TestSeverScoresMatchADenseSVD(t *testing.T) {
	p := Linear(t, 4, 3, tensor.CrossEntropy, 0.05)
	points := Blobs(Random(1), p, 60)
	c := newCase(t, p, points)
	scores, outputs := Must(severScores(silent, p, c.Set, c.Trained.Theta, nil, 0))(t), Must(p.Predict(c.Set, c.Trained.Theta))(t)
	for class := range 3 {
		gradients, delta := mat.NewDense(20, 15, nil), make([]float64, 3)
		for k := range 20 {
			i := 3*k + class
			engine.Softmax(delta, outputs.Row(i))
			delta[class]--
			for a, d := range delta {
				floats.ScaleTo(gradients.RawRowView(k)[4*a:4*a+4], d, points.Values[4*i:4*i+4])
				gradients.Set(k, 12+a, d)
			}
		}
		for j := range 15 {
			gradients.SetCol(j, centre(mat.Col(nil, j, gradients)))
		}
		var svd mat.SVD
		var u mat.Dense
		svd.Factorize(gradients, mat.SVDThin)
		svd.UTo(&u)
		for k := range 20 {
			if want := math.Abs(u.At(k, 0)) * svd.Values(nil)[0]; math.Abs(scores[3*k+class]-want) > 1e-4 {
				t.Errorf("point %d scores %v, want %v", 3*k+class, scores[3*k+class], want)
			}
		}
	}
}

func TestInfluencePredictsLeavingOneOut(t *testing.T) {
	const n = 300
	p := Linear(t, 3, 1, tensor.Logistic, 0.02)
	c := newCase(t, p, Blobs(Random(2), p, n))
	own, trusted := Must(c.selfInfluence())(t), Must(c.trustedInfluence(silent, 0))(t)
	var ownChange, trustedChange []float64
	for i := range 40 {
		// A weight of zero leaves the point out; λ is raised so that the penalty keeps its size.
		without, rest := c.Set, p
		without.Weights = slices.Repeat([]float64{1}, n)
		without.Weights[i], rest.Decay = 0, p.Decay*n/(n-1)
		theta := Must(train.Run(silent, rest, without, c.Recipe, nil))(t).Theta
		rise := func(set engine.Set) float64 {
			return n * (Must(p.Predict(set, theta))(t).MeanLoss() - Must(p.Predict(set, c.Trained.Theta))(t).MeanLoss())
		}
		ownChange, trustedChange = append(ownChange, rise(c.Set.Select([]int{i}))), append(trustedChange, -rise(c.Trusted))
	}
	for name, pair := range map[string][2][]float64{"own": {own[:40], ownChange}, "trusted": {trusted[:40], trustedChange}} {
		if miss := floats.Distance(pair[0], pair[1], 2) / floats.Norm(pair[1], 2); miss > 0.1 || stat.Correlation(pair[0], pair[1], nil) < 0.995 {
			t.Errorf("%s influence misses retraining by %v", name, miss)
		}
	}
}

func TestFiltersCatchGrossOutliers(t *testing.T) {
	p := Linear(t, 3, 1, tensor.Logistic, 0.01)
	points := Blobs(Random(3), p, 200)
	planted := []int{10, 20, 30, 40}
	for _, i := range planted {
		points.Values[3*i+1] = 12 // deep among the other class
	}
	c := newCase(t, p, points)
	c.Settings, c.Outside = map[string]float64{Keep: 0.98}, planted
	want := newCase(t, p, Stored(p, points).Without(planted).Points()).Trained.Theta
	for _, method := range Methods {
		// Outliers this gross drag the model to them, and so hide from the loss filter.
		if !method.Filters || method.Takes(Keep) && method.Gate != "" || method.Name == "loss" {
			continue
		}
		if got := Must(method.Apply(silent, c))(t); !slices.Equal(got.Removed, planted) || !floats.EqualApprox(got.Fit.Theta, want, 1e-7) {
			t.Errorf("%s removed %v", method.Name, got.Removed)
		}
	}
}

func TestTheLossFilterDropsWrongLabels(t *testing.T) {
	p := Linear(t, 3, 1, tensor.Logistic, 0.01)
	points := Blobs(Random(3), p, 200)
	for _, i := range []int{10, 20} {
		copy(points.Values[3*i:], []float64{-2, 3.5, 0})
	}
	c := newCase(t, p, points)
	c.Settings = map[string]float64{Keep: 0.5, Oracle: 1}
	c.Suspected = 2
	if got := Must(dropLosses(silent, c))(t).Removed; !slices.Equal(got, []int{10, 20}) {
		t.Errorf("removed %v", got)
	}
}

func TestOnlyAddedPointsFaceAGate(t *testing.T) {
	p := Linear(t, 2, 1, tensor.Logistic, 0.01)
	points := Blobs(Random(4), p, 100)
	data, trusted := &dataset.Dataset{Train: points, Classes: []string{"a", "b"}}, Stored(p, points)
	// Class 0 lies about (1.5, 0): one point there, one among the other class, and one far off.
	added := dataset.Points{Width: 2, Values: []float64{1.5, 0, -1, 2.5, 50, 0}, Labels: []float64{0, 0, 0}}
	for name, want := range map[string][]int{"range": {102}, "sphere": {101, 102}, "slab": {101, 102}} {
		c := newCase(t, p, points)
		c.Set, c.Added = trusted.With(added), added.Len()
		c.Gate = Must(gate.Fit(name, 0.8, data, trusted))(t)
		chosen := Methods[slices.IndexFunc(Methods, func(m Method) bool { return m.Gate == name })]
		if got := Must(chosen.Apply(silent, c))(t).Removed; !slices.Equal(got, want) {
			t.Errorf("%s removed %v, want %v", name, got, want)
		}
	}
}

func TestHighestBreaksTiesByIndex(t *testing.T) {
	if got := highest([]float64{1, 3, math.NaN(), 3, 3}, 3); !slices.Equal(got, []int{2, 1, 3}) {
		t.Errorf("got %v", got)
	}
}

func TestCertifyExamples(t *testing.T) {
	for votes, want := range map[[3]int][2]int{{5, 3, 2}: {0, 1}, {3, 5, 2}: {1, 0}, {4, 4, 2}: {0, 0}, {0, 0, 10}: {2, 4}} {
		if winner, radius := Certify(votes[:]); winner != want[0] || radius != want[1] {
			t.Errorf("%v: class %d with radius %d, want %v", votes, winner, radius, want)
		}
	}
}

// canFlip tries every way to change up to changes votes.
func canFlip(votes [3]int, winner, changes int) bool {
	if slices.Index(votes[:], slices.Max(votes[:])) != winner {
		return true
	}
	for move := 0; move < 9 && changes > 0; move++ {
		moved := votes
		moved[move/3]--
		moved[move%3]++
		if moved[move/3] >= 0 && move/3 != move%3 && canFlip(moved, winner, changes-1) {
			return true
		}
	}
	return false
}

func TestCertificateIsExactByBruteForce(t *testing.T) {
	for code := 1; code < 7*7*7; code++ {
		votes := [3]int{code % 7, code / 7 % 7, code / 49}
		if winner, radius := Certify(votes[:]); canFlip(votes, winner, radius) || !canFlip(votes, winner, radius+1) {
			t.Errorf("%v: the radius %d is not the largest that holds", votes, radius)
		}
	}
}

func TestOnePointChangesOneVoteAtMost(t *testing.T) {
	p := Linear(t, 2, 3, tensor.CrossEntropy, 0.01)
	random := Random(4)
	c := newCase(t, p, Blobs(random, p, 45))
	c.Settings = map[string]float64{"partitions": 7}
	before, changed := Must(partitionAndVote(silent, c))(t).Votes, 0
	for try := range 30 {
		attacked := c
		if try%2 == 0 {
			attacked.Set = c.Set.Without([]int{try})
		} else {
			attacked.Set = c.Set.With(dataset.Points{Width: 2, Values: Normal(random, 2, 30), Labels: []float64{float64(try % 3)}})
		}
		attacked.Set = attacked.Set.Select(random.Perm(attacked.Set.Len()))
		for i, votes := range Must(partitionAndVote(silent, attacked))(t).Votes {
			moved := 0
			for class := range votes {
				moved += max(votes[class]-before[i][class], 0)
			}
			changed += moved
			if moved > 1 {
				t.Fatalf("votes went from %v to %v", before[i], votes)
			}
		}
	}
	if changed == 0 {
		t.Error("no change moved any vote")
	}
}

// Ridge regression's weights scale with its labels, and its bias shifts with them.
func TestMaxUpRegressesInAnyUnits(t *testing.T) {
	p := Linear(t, 2, 1, tensor.Squared, 0.01)
	fit := func(scale, offset float64) []float64 {
		points := Blobs(Random(1), p, 200)
		floats.Scale(scale, points.Labels)
		floats.AddConst(offset, points.Labels)
		c := newCase(t, p, points)
		c.Lower, c.Upper = []float64{-3, -3}, []float64{3, 3}
		return Must(maxUp(silent, c))(t).Fit.Theta
	}
	want, got := fit(1, 0), fit(1000, 50_000)
	got[2] -= 50_000
	floats.Scale(1e-3, got)
	if !floats.EqualApprox(got, want, 1e-3) || want[0] < 0.3 || want[0] > 0.9 {
		t.Errorf("got %v in large units and %v in small; want them equal, and the slope of 1 shrunk by the noise", got, want)
	}
}
