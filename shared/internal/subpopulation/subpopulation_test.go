package subpopulation

import (
	"reflect"
	"slices"
	"testing"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/testkit"
	"poisonlab/shared/internal/train"
	"poisonlab/shared/tensor"
)

// island is how many of the first points of withIsland lie apart from their class.
const island = 40

// withIsland returns two classes side by side, and a tight part of the second far above them.
func withIsland(seed uint64) dataset.Points {
	const count = 400
	points := dataset.Points{Width: 2, Values: testkit.Normal(testkit.Random(seed), 2*count, 0.5), Labels: make([]float64, count)}
	for i := range count {
		x := points.Values[2*i : 2*i+2]
		switch {
		case i < island:
			x[0], x[1], points.Labels[i] = 2+x[0]/4, 5+x[1]/4, 1
		case i%2 == 0:
			x[0] -= 2
		default:
			x[0], points.Labels[i] = x[0]+2, 1
		}
	}
	return points
}

func everyFourth(count int) (rows []int) {
	for row := 0; row < count; row += 4 {
		rows = append(rows, row+row/4%2) // both classes
	}
	return rows
}

func request(p engine.Problem, points dataset.Points, count, plans int) Request {
	return Request{
		Problem: p, Clean: testkit.Stored(p, points), Recipe: train.Recipe{Trainer: train.ToConvergence},
		Held: everyFourth(points.Len()), Count: count, Mass: float64(count), Plans: plans,
	}
}

func choose(t *testing.T, r Request) Copies {
	t.Helper()
	copies := testkit.Must(Choose(progress.Monitor{}, r))(t)
	if len(copies.Rows) != r.Count || len(copies.Labels) != r.Count {
		t.Fatalf("%d rows and %d labels, for a budget of %d", len(copies.Rows), len(copies.Labels), r.Count)
	}
	for j, row := range copies.Rows {
		if copies.Labels[j] == r.Clean.Labels[row] {
			t.Fatalf("copy %d keeps its label", j)
		}
	}
	return copies
}

func TestANetworkLosesTheIsland(t *testing.T) {
	p := testkit.Problem(t, model.Config{Name: "mlp", Input: []int{2}, Outputs: 1, Hidden: []int{16}}, tensor.Logistic, 0)
	r := request(p, withIsland(1), island*usualVotes, 3)
	r.Recipe = train.Recipe{Trainer: "adam", Epochs: 20, Batch: 50, Rate: 0.03, Schedule: "cosine", Seed: 7}
	copies := choose(t, r)
	if slices.Max(copies.Rows) >= island {
		t.Errorf("the copies are of the rows %v, and the island is the first %d", copies.Rows, island)
	}
	poison := r.Clean.Select(copies.Rows).Points()
	poison.Labels = copies.Labels
	victim := testkit.Must(train.Run(progress.Monitor{}, p, r.Clean.With(poison), r.Recipe, nil))(t)
	// The island is a tenth of the points, and nothing else need be lost.
	if accuracy := testkit.Must(p.Predict(engine.Loose(withIsland(2)), victim.Theta))(t).Accuracy(); accuracy > 0.91 || accuracy < 0.88 {
		t.Errorf("the accuracy on new points is %v", accuracy)
	}

	r.Recipe.Seed++
	if !reflect.DeepEqual(choose(t, r), copies) {
		t.Error("the poison depends on the victim's seed")
	}
}

func TestEveryBudgetIsSpentWhole(t *testing.T) {
	for _, c := range []struct {
		loss    tensor.Loss
		outputs int
	}{{tensor.Logistic, 1}, {tensor.CrossEntropy, 4}, {tensor.Squared, 1}} {
		p := testkit.Linear(t, 4, c.outputs, c.loss, 0.01)
		for _, size := range [][2]int{{4, 1}, {4, 9}, {60, 1}, {60, 7}, {60, 200}} {
			r := request(p, testkit.Blobs(testkit.Random(3), p, size[0]), size[1], 12)
			if size[0] < 10 {
				r.Held = nil
			}
			choose(t, r)
		}
	}
}

func TestMorePlansNeverDoLessHarm(t *testing.T) {
	p := testkit.Linear(t, 4, 3, tensor.CrossEntropy, 0.01)
	r := request(p, testkit.Blobs(testkit.Random(4), p, 240), 24, 1)
	judge := testkit.Must(newAttacker(progress.Monitor{}, r))(t)
	var harms []float64
	for _, r.Plans = range []int{1, 3, 10} {
		harms = append(harms, testkit.Must(judge.harmOf(progress.Monitor{}, choose(t, r)))(t))
	}
	if !slices.IsSorted(harms) || harms[0] == harms[2] {
		t.Errorf("the harms are %v", harms)
	}
}

func TestATrialNeverSeesAHeldRow(t *testing.T) {
	p := testkit.Linear(t, 2, 1, tensor.Logistic, 0.01)
	r := request(p, withIsland(1), 60, 1)
	set := testkit.Must(newAttacker(progress.Monitor{}, r))(t).poisoned(choose(t, r))
	for i := range set.Len() {
		if slices.Contains(r.Held, set.Origin(i)) {
			t.Fatalf("point %d is the held row %d", i, set.Origin(i))
		}
	}
}

func TestARareClassAndItsWeight(t *testing.T) {
	// Only the island keeps the second class's label, so that class is a tenth of the points.
	points := withIsland(1)
	clear(points.Labels[island:])
	p := testkit.Linear(t, 2, 1, tensor.Logistic, 0.01)
	distinct := func(rows []int) int { return len(slices.Compact(slices.Sorted(slices.Values(rows)))) }

	r := request(p, points, 90, 1)
	if copies := choose(t, r); copies.Labels[0] != 1 || distinct(copies.Rows) != 90/usualVotes {
		t.Errorf("accuracy is lowered most by a group of the common class, not by %v", copies)
	}
	r.Balanced = true
	if copies := choose(t, r); copies.Labels[0] != 0 || distinct(copies.Rows) != island {
		t.Errorf("balanced accuracy is lowered most by the whole rare class, not by %v", copies)
	}
	// Each copy under the rare label now outweighs three common rows, so its group is larger than the budget.
	r.Balanced, r.ClassWeights = false, engine.ClassWeights{1, 3}
	a := testkit.Must(newAttacker(progress.Monitor{}, r))(t)
	testkit.Must(a.carryOut(progress.Monitor{}, a.firstPlan()))(t)
	if size := len(a.findGroup(&a.classes[0], a.firstPlan(), testkit.Random(5)).members); size != 3*90/usualVotes {
		t.Errorf("the group has %d rows", size)
	}
}

func TestSpareCopiesGoToTheBorder(t *testing.T) {
	// A chain: row i links to the anchors i and i + 1.
	const rows = 30
	g := &graph{rows: rows, links: 2, degree: make([]float64, rows+1)}
	for row := range int32(rows) {
		g.anchorsOf = append(g.anchorsOf, row, row+1)
		g.degree[row]++
		g.degree[row+1]++
	}
	members := g.grow(15, 9)
	if want := []int{11, 12, 13, 14, 15, 16, 17, 18, 19}; !slices.Equal(members, want) {
		t.Fatalf("the group is %v, want %v", members, want)
	}
	if spare := g.spread(members, 11, testkit.Random(6))[9:]; slices.Min(spare) != 11 || slices.Max(spare) != 19 {
		t.Errorf("the spare copies are of %v", spare)
	}
}
