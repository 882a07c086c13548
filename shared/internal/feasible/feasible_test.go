package feasible

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
)

// mixed has a real column, a count from 0 to 9, a flag and three categories.
func mixed() (*dataset.Dataset, Domain) {
	d := &dataset.Dataset{
		Classes: []string{"a", "b"}, Shape: []int{6},
		Train: dataset.Points{Width: 6, Labels: []float64{0, 1, 0}, Values: []float64{
			-2.5, 0, 0, 1, 0, 0,
			3.5, 9, 1, 0, 1, 0,
			0.25, 4, 1, 0, 0, 1,
		}},
		Mean: []float64{0.4, 4.3, 0.7, 0.3, 0.3, 0.4}, Std: []float64{2, 3.7, 0.47, 0.4, 0.5, 0.3},
		Table: &dataset.Table{Fields: []dataset.Field{{Feature: 3, Categories: []string{"x", "y", "z"}}}},
	}
	lower, upper := d.Range()
	return d, NewDomain(lower, upper, GridOf(d, false))
}

func inputs(d *dataset.Dataset, raw ...float64) []float64 {
	return d.Inputs(dataset.Points{Width: 6, Values: raw, Labels: make([]float64, len(raw)/6)}).Values
}

func rawOf(d *dataset.Dataset, x []float64) []float64 {
	raw := make([]float64, len(x))
	for j := range x {
		raw[j] = x[j]*d.Std[j%6] + d.Mean[j%6]
	}
	return raw
}

func expectValid(t *testing.T, raw []float64) {
	t.Helper()
	whole := !slices.ContainsFunc(raw[1:], func(x float64) bool { return math.Abs(x-math.Round(x)) > 1e-9 || x < -1e-9 })
	if !whole || raw[1] > 9+1e-9 || raw[2] > 1+1e-9 || math.Abs(floats.Sum(raw[3:])-1) > 1e-9 {
		t.Fatalf("the row %v could not exist", raw)
	}
}

func TestKindsFollowTheTrainingValues(t *testing.T) {
	d, domain := mixed()
	for j, step := range domain.Grid.Step {
		if (step > 0) != (j > 0) {
			t.Errorf("feature %d has the step %v", j, step)
		}
	}
	d.Table, d.Train = nil, dataset.Points{Width: 1, Values: []float64{0.5, 2}, Labels: []float64{1, 4}}
	d.Mean, d.Classes = nil, nil
	if GridOf(d, false) != nil || GridOf(d, true).Label(2.7) != 3 {
		t.Error("real features need no grid, unless the labels are whole")
	}
}

func TestNearestIsValid(t *testing.T) {
	d, domain := mixed()
	x := inputs(d, 7, 3.4, 0.518, 0.2, 0.5, 0.3)
	domain.Nearest(x)
	if got, want := rawOf(d, x), []float64{3.5, 3, 1, 0, 1, 0}; !floats.EqualApprox(got, want, 1e-12) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestRoundingKeepsTheColumnSums(t *testing.T) {
	d, domain := mixed()
	blend := []float64{1.234, 3.3, 0.85, 0.2, 0.5, 0.3}
	for seed := range uint64(20) {
		rows := slices.Repeat(inputs(d, blend...), 20)
		for stage := range Stages {
			domain.Round(rows, make([]int, 20), stage, rand.New(rand.NewPCG(seed, uint64(stage))))
		}
		sums := make([]float64, 6)
		for raw := range slices.Chunk(rawOf(d, rows), 6) {
			expectValid(t, raw)
			floats.Add(sums, raw)
		}
		floats.AddScaled(sums, -20, blend)
		if floats.Norm(sums, math.Inf(1)) > 1+1e-9 {
			t.Errorf("seed %d: the sums moved by %v", seed, sums)
		}
	}
}

// The projection x of v onto a convex set is the point with ⟨v − x, z − x⟩ ≤ 0 for every
// z in the set. Valid rows inside the region are such z, since rounding leaves them alone.
func TestProjectionIsTheNearestPoint(t *testing.T) {
	d, domain := mixed()
	random := rand.New(rand.NewPCG(1, 2))
	region := Region{Centre: make([]float64, 6), Radius: 3.2, Slabs: []Slab{{Axis: []float64{0.6, 0.8, 0, 0.1, 0, 0}, Middle: 0.1, HalfWidth: 0.5}}}
	compared := 0
	for range 40 {
		wanted, rates, x, z := make([]float64, 6), make([]float64, 6), make([]float64, 6), make([]float64, 6)
		for j := range wanted {
			wanted[j], rates[j] = 3*random.NormFloat64(), 0.5+random.Float64()
		}
		p, multipliers := Projection{Domain: domain}, region.Multipliers()
		p.Project(x, wanted, rates, region, multipliers)
		if region.excess(region.measure(x)) > 2*tolerance || math.Abs(floats.Sum(rawOf(d, x)[3:])-1) > 1e-9 {
			t.Fatalf("%v is outside", x)
		}
		pull := floats.SubTo(make([]float64, 6), wanted, x)
		floats.Div(pull, rates)
		for range 200 {
			for j := range z {
				z[j] = 1.5 * random.NormFloat64()
			}
			domain.Nearest(z)
			if !region.Holds(z) {
				continue
			}
			compared++
			if gain := floats.Dot(pull, z) - floats.Dot(pull, x); gain > 0.02*floats.Norm(pull, 2) {
				t.Fatalf("%v is nearer to %v than %v is", z, wanted, x)
			}
		}
	}
	if compared < 500 {
		t.Errorf("only %d rows were inside the region", compared)
	}
}

func TestRepairStepsBackInside(t *testing.T) {
	d, domain := mixed()
	region := Region{Centre: inputs(d, 0, 2, 0, 1, 0, 0), Radius: 0.6}
	x := inputs(d, 0, 8, 1, 0, 0, 1)
	domain.Repair(x, region)
	expectValid(t, rawOf(d, x))
	if !region.Holds(x) {
		t.Errorf("%v is still outside", rawOf(d, x))
	}
}
