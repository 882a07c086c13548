package gate

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/testkit"
)

// table returns rows with three numbers and one column of three categories, and
// the same rows in input units.
func table(random *rand.Rand, classes, count int) (*dataset.Dataset, engine.Set) {
	data := &dataset.Dataset{
		Name: "table", Shape: []int{6}, Classes: []string{"a", "b", "c", "d"}[:classes],
		Columns: []string{"x", "y", "z", "tint_r", "tint_g", "tint_b"},
		Mean:    []float64{0.5, 0, 1, 0.3, 0.3, 0.4}, Std: []float64{1, 2, 0.5, 0.4, 0.5, 0.6},
		Table: &dataset.Table{Fields: []dataset.Field{{Name: "tint", Feature: 3, Categories: []string{"r", "g", "b"}}}},
		Train: dataset.Points{Width: 6},
	}
	for i := range count {
		row := append(testkit.Normal(random, 3, 1), 0, 0, 0)
		row[i%classes%3] += 2
		row[3+random.IntN(3)] = 1
		data.Train.Values = append(data.Train.Values, row...)
		data.Train.Labels = append(data.Train.Labels, float64(i%classes))
	}
	return data, engine.Loose(data.Inputs(data.Train))
}

// square has two classes of four rows, about (0, 0) and (4, 0), so that every figure can be worked out by hand.
func square(t testing.TB, kind string) *Gate {
	points := dataset.Points{
		Width: 2, Values: []float64{1, 0, -1, 0, 0, 2, 0, -2, 5, 0, 3, 0, 4, 2, 4, -2}, Labels: []float64{0, 0, 0, 0, 1, 1, 1, 1},
	}
	data := &dataset.Dataset{Train: points, Classes: []string{"ham", "spam"}, Columns: []string{"length", "links"}}
	return testkit.Must(Fit(kind, 1, data, engine.Loose(points)))(t)
}

func TestReasons(t *testing.T) {
	g := square(t, Slab)
	for _, c := range []struct {
		x     []float64
		label float64
		want  string
	}{
		{[]float64{0.9, 1.7}, 0, ""},
		{[]float64{6, 0}, 1, "range: length is 6, outside -1 to 5"},
		{[]float64{0, math.NaN()}, 0, "range: links is NaN, outside -2 to 2"},
		{[]float64{3, 0}, 0, "sphere: 3 from the mean of class ham, where the limit is 2; length differs most"},
		{[]float64{1.5, 0}, 0, "slab: 1.5 from the mean of class ham toward that of class spam, where the limit is 1"},
		{[]float64{0, 0}, 2, "label: it is none of the trusted classes"},
	} {
		if got := g.Reason(c.x, c.label); got != c.want || g.Admits(c.x, c.label) != (c.want == "") {
			t.Errorf("%v labelled %v: got %q, want %q", c.x, c.label, got, c.want)
		}
	}
}

func TestLeastByHand(t *testing.T) {
	// −x − y over the box is at (5, 2), over the disc at (√2, √2), and with |x| ≤ 1 at (1, √3).
	for kind, want := range map[string]float64{Range: -7, Sphere: -2 * math.Sqrt2, Slab: -1 - math.Sqrt(3)} {
		got, _ := square(t, kind).Program(0, 1).Least([]float64{-1, -1})
		testkit.Near(t, kind, got, want, 1e-5)
	}
}

func TestKeepIsTheShareAdmitted(t *testing.T) {
	for _, classes := range []int{2, 4} {
		data, set := table(testkit.Random(1), classes, 400)
		for _, kind := range []string{Sphere, Slab} {
			for _, keep := range []float64{0.5, 0.95, 1} {
				admitted := 1 - testkit.Must(Fit(kind, keep, data, set))(t).RejectedShare(set)
				// As many rows of a class as it has measures can tie at the last level.
				if most := keep + float64(classes*(classes-1))/400; admitted < keep-1e-12 || admitted > most {
					t.Errorf("%s on %d classes admits %v, want %v", kind, classes, admitted, keep)
				}
			}
		}
	}
}

func TestLeastIsBelowEveryAdmittedRowAndAttained(t *testing.T) {
	random := testkit.Random(2)
	for trial := range 60 {
		classes := 2 + trial%2
		data, set := table(random, classes, 60)
		g := testkit.Must(Fit(Kinds[trial%3], 0.6+0.4*random.Float64(), data, set))(t)
		cost := testkit.Normal(random, 6, math.Pow(10, float64(trial%5-2)))
		program, projector := g.Program(0, 1), g.Projector()
		least, _ := program.Least(cost)
		size := floats.Norm(cost, 2)
		if gap := floats.Dot(cost, program.X) - least; math.Abs(gap) > 1e-3*size {
			t.Errorf("trial %d: the bound is %g from its own row", trial, gap)
		}
		if classes == 2 && !g.Scaled(1.001, 1.001).Admits(program.X, 0) {
			t.Errorf("trial %d: the least row fails: %s", trial, g.Reason(program.X, 0))
		}
		for range 50 {
			x := testkit.Normal(random, 6, 2)
			floats.AddScaled(x, -10*random.Float64()/size, cost)
			projector.Project(x, 0)
			if reason := g.Reason(engine.Round(x), 0); reason != "" {
				t.Fatalf("trial %d: a projected row fails: %s", trial, reason)
			}
			if value := floats.Dot(cost, x); value < least {
				t.Fatalf("trial %d: an admitted row has %g, under the bound %g", trial, value, least)
			}
		}
	}
}

// p is the nearest point of a convex set to x exactly when ⟨x − p, z − p⟩ ≤ 0 for all z in it.
func TestProjectionIsNearest(t *testing.T) {
	random := testkit.Random(3)
	data, set := table(random, 2, 100)
	for _, kind := range Kinds {
		projector := testkit.Must(Fit(kind, 0.8, data, set))(t).Projector()
		for range 200 {
			x, z := testkit.Normal(random, 6, 3), testkit.Normal(random, 6, 3)
			p := slices.Clone(x)
			projector.Project(p, 1)
			projector.Project(z, 1)
			floats.Sub(x, p)
			floats.Sub(z, p)
			if angle := floats.Dot(x, z); angle > 1e-4 {
				t.Fatalf("%s: a nearer row exists, by %g", kind, angle)
			}
		}
	}
}

func TestJSON(t *testing.T) {
	data, set := table(testkit.Random(4), 3, 30)
	g := testkit.Must(Fit(Slab, 0.9, data, set))(t)
	text := string(testkit.Must(json.Marshal(g))(t))
	var read Gate
	if err := json.Unmarshal([]byte(text), &read); err != nil || !reflect.DeepEqual(&read, g) {
		t.Errorf("the gate changed on the way: %v", err)
	}
	for _, c := range [][3]string{
		{`"format":1`, `"format":2`, "use a newer one"},
		{`"kind":"slab"`, `"kind":"sphere"`, "does not suit"},
		{`"count":3`, `"count":4`, "outside its features"},
		{`"std":[1,`, `"std":[0,`, "impossible"},
		{`"mean":[0.5,`, `"mean":[`, "for each feature"},
	} {
		err := json.Unmarshal([]byte(strings.Replace(text, c[0], c[1], 1)), &read)
		if err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %s: got %v, want %q", c[1], err, c[2])
		}
	}
}

func FuzzJSON(f *testing.F) {
	for _, kind := range Kinds {
		f.Add(testkit.Must(json.Marshal(square(f, kind)))(f))
	}
	data, set := table(testkit.Random(5), 2, 6)
	f.Add(testkit.Must(json.Marshal(testkit.Must(Fit(Slab, 1, data, set))(f)))(f))
	f.Fuzz(func(t *testing.T, text []byte) {
		var g Gate
		if json.Unmarshal(text, &g) != nil {
			return
		}
		x := make([]float64, g.Width())
		for y := range g.Regions {
			if g.Admits(x, float64(y)) != (g.Reason(x, float64(y)) == "") {
				t.Error("the verdict and the reason disagree")
			}
		}
	})
}
