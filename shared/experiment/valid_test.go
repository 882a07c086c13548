package experiment_test

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/table"
)

// loans makes a table with a real column, a whole one, two flags and two categorical
// ones. Raising shift makes the class "bad" rarer.
func loans(rows int, shift float64, seed uint64) string {
	random := rand.New(rand.NewPCG(seed, 3))
	var text strings.Builder
	text.WriteString("rate,months,owner,insured,purpose,region,label\n")
	for range rows {
		rate, months, owner := random.NormFloat64(), 6+random.IntN(40), random.IntN(2)
		purpose, label := random.IntN(4), "good"
		if 2*rate+float64(months-26)/8-float64(owner)+float64(purpose%2)+random.NormFloat64()/2 > shift {
			label = "bad"
		}
		fmt.Fprintf(&text, "%.3f,%d,%d,%t,%s,%c,%s\n", rate, months, owner, random.IntN(3) == 0,
			[]string{"car", "home", "study", "tools"}[purpose], 'n'+random.IntN(3), label)
	}
	return text.String()
}

func tableOf(t *testing.T, train, test string) *dataset.Dataset {
	t.Helper()
	first, err := table.Parse("train.csv", []byte(train), table.Options{})
	second, other := table.Parse("test.csv", []byte(test), table.Options{})
	if err := errors.Join(err, other); err != nil {
		t.Fatal(err)
	}
	d, err := table.Build(first, second, table.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func envWith(d *dataset.Dataset) experiment.Env {
	return experiment.Env{LoadData: func(context.Context, experiment.Spec) (*dataset.Dataset, error) { return d, nil }}
}

func poisonTable(t *testing.T, o *experiment.Outcome) (text string, rounded int) {
	t.Helper()
	var written bytes.Buffer
	rounded, err := table.WriteCSV(&written, o.Data, o.Poison)
	if err != nil {
		t.Fatal(err)
	}
	return written.String(), rounded
}

var validLoan = regexp.MustCompile(`^[^,]+,\d+,[01],(true|false),(car|home|study|tools),[nop],(good|bad)$`)

// The scored poison must be the written one: read back as a table, it has the same bits.
func TestClippedPoisonIsRowsThatCouldExist(t *testing.T) {
	train := loans(200, 0, 1)
	env := envWith(tableOf(t, train, loans(100, 0, 2)))
	const network = `"model": "mlp", "hidden": [4], "epochs": 2, "batch_size": 50, "steps": 6, `
	runs := []string{
		`"target": "label-flip", "steps": 60`, `"target": "gradpc", "solver": "adam", "steps": 20`, `"loss": "hinge", "steps": 30`,
		network + `"target": "gradpc"`, network + `"attack": "gradient-matching"`, network + `"frozen": true, "adaptive": true, "defense": "loss"`,
	}
	for _, attack := range experiment.Choices("attack") {
		runs = append(runs, fmt.Sprintf(`"attack": %q, "steps": 12`, attack))
	}
	for _, keys := range runs {
		outcome := mustRun(t, specOf(t, `{"data": "loans", "budget": 0.1, "clip": true, `+keys+`}`), env)
		text, rounded := poisonTable(t, outcome)
		rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
		if err != nil || rounded > 0 || len(rows) != 21 || outcome.Result.OutOfRange != 0 {
			t.Fatalf("%s: %d rows, %d of them blends, %v out of range: %v", keys, len(rows)-1, rounded, outcome.Result.OutOfRange, err)
		}
		for _, row := range rows[1:] {
			if line := strings.Join(row, ","); !validLoan.MatchString(line) {
				t.Errorf("%s: the row %s could not exist", keys, line)
			}
		}
		read := outcome.Data.Inputs(tableOf(t, train, text).Test)
		same := func(a, b float64) bool { return math.Abs(a-b) <= 2e-7*math.Abs(b) }
		if !slices.EqualFunc(read.Values, outcome.Poison.Values, same) || !slices.Equal(read.Labels, outcome.Poison.Labels) {
			t.Errorf("%s: the written rows are not the scored ones", keys)
		}
	}
}

func TestValidRowsKeepMostOfTheHarm(t *testing.T) {
	env := envWith(tableOf(t, loans(400, 0, 1), loans(100, 0, 2)))
	valid := mustRun(t, specOf(t, `{"data": "loans", "budget": 0.1, "clip": true}`), env)
	blended := mustRun(t, specOf(t, `{"data": "loans", "budget": 0.1, "clip": true, "fractional": true}`), env)
	drop := func(o *experiment.Outcome) experiment.Number {
		return o.Result.TrainingChange.Before - o.Result.TrainingChange.After
	}
	if _, rounded := poisonTable(t, blended); rounded == 0 {
		t.Error("fractional poison has no blends")
	}
	if drop(blended) < 0.1 || drop(valid) < 0.8*drop(blended) || valid.Result.Verdict != experiment.Reached {
		t.Errorf("valid rows cost %v, and blends %v. %s", drop(valid), drop(blended), valid.Result.Explanation)
	}
	if steps := len(valid.Result.ResidualCurve) - 1; steps != 0 {
		t.Errorf("Gradient Canceling took %d steps from poison that already cancels", steps)
	}
}

func TestWordCountsStayWhole(t *testing.T) {
	const words = 220
	random := rand.New(rand.NewPCG(5, 6))
	d := &dataset.Dataset{Name: "words", Shape: []int{words}, Classes: []string{"ham", "spam"}}
	d.Train = dataset.Points{Width: words, Sparse: &dataset.Sparse{Starts: []int{0}}}
	for i, rows := 0, d.Train.Sparse; i < 300; i++ {
		for j := range words {
			if random.Float64() < 0.03+0.1*float64((i+j)%2) {
				rows.Columns = append(rows.Columns, int32(j))
				rows.Values = append(rows.Values, float64(1+random.IntN(4)))
			}
		}
		rows.Starts = append(rows.Starts, len(rows.Values))
		d.Train.Labels = append(d.Train.Labels, float64(i%2))
	}
	d.Test = d.Train
	for _, keys := range []string{`"clip": true`, `"adaptive": true, "defense": "slab"`} {
		outcome := mustRun(t, specOf(t, `{"data": "words", "loss": "hinge", "weight_decay": 0.1, "budget": 0.1, "steps": 30, `+keys+`}`), envWith(d))
		if slices.ContainsFunc(outcome.Poison.Values, func(x float64) bool { return x < 0 || x != math.Trunc(x) }) {
			t.Errorf("%s: a count is not whole", keys)
		}
		if r := outcome.Result; r.Defense == nil && r.Verdict != experiment.Reached || r.Defense != nil && r.Defense.Recall != 0 {
			t.Errorf("%s: %s %+v", keys, r.Explanation, r.Defense)
		}
	}
}

func TestAttacksGoForARareClass(t *testing.T) {
	env := envWith(tableOf(t, loans(1500, 4, 1), loans(1500, 4, 2)))
	for attack, left := range map[string]experiment.Number{"gc": 0.3, "label-flip": 0.85} {
		r := mustRun(t, specOf(t, fmt.Sprintf(`{"data": "loans", "budget": 0.02, "clip": true, "steps": 40, "attack": %q}`, attack)), env).Result
		if before, after := r.CleanRecall[0], r.PoisonedRecall[0]; r.Metric != "balanced" || after > left*before {
			t.Errorf("%s: the rare class's recall goes from %v to %v", attack, before, after)
		}
	}
}

func TestAClippedTargetIsReachedForEveryLoss(t *testing.T) {
	for _, loss := range []string{"logistic", "hinge", "squared-hinge", "exponential", "squared"} {
		r := resultOf(t, fmt.Sprintf(`{"data": "2", "loss": %q, "weight_decay": 0.05, "budget": 0.1, "clip": true, "steps": 40}`, loss))
		if r.Verdict != experiment.Reached || r.Residual > 1e-4 || float64(r.Tau) > r.Budget {
			t.Errorf("%s: τ = %v and the residual is %v. %s", loss, r.Tau, r.Residual, r.Explanation)
		}
	}
}

func TestKnowingTheDefenseHelpsAgainstEachOne(t *testing.T) {
	env, gained := envWith(tableOf(t, loans(300, 0, 1), loans(100, 0, 2))), 0
	for _, defense := range experiment.Choices("defense") {
		keys := fmt.Sprintf(`{"data": "loans", "budget": 0.1, "clip": true, "steps": 60, "defense": %q`, defense)
		blind, knowing := mustRun(t, specOf(t, keys+"}"), env), mustRun(t, specOf(t, keys+`, "adaptive": true}`), env)
		if _, rounded := poisonTable(t, knowing); rounded > 0 {
			t.Errorf("%s: %d rows are blends", defense, rounded)
		}
		// The adaptive attack aims at three quarters of these rows, which can cost it a little.
		gain := blind.Result.TrainingChange.After - knowing.Result.TrainingChange.After
		if gain < -0.04 {
			t.Errorf("%s: knowing it costs the attacker %v", defense, -gain)
		}
		if gain > 0.03 {
			gained++
		}
		if gated := defense == "sphere" || defense == "slab"; gated && knowing.Result.Defense.Recall != 0 {
			t.Errorf("%s turns away %v of poison that knows it", defense, knowing.Result.Defense.Recall)
		}
	}
	if gained < 3 {
		t.Errorf("knowing the defense helps against only %d of them", gained)
	}
}

func TestTheAdaptiveAttackIgnoresTheTestSet(t *testing.T) {
	spec := specOf(t, `{"data": "loans", "budget": 0.1, "adaptive": true, "steps": 20, "defense": "dpa"}`)
	first := mustRun(t, spec, envWith(tableOf(t, loans(200, 0, 1), loans(50, 0, 2))))
	second := mustRun(t, spec, envWith(tableOf(t, loans(200, 0, 1), loans(80, -2, 3))))
	if !reflect.DeepEqual(first.Poison, second.Poison) {
		t.Error("another test set changes the poison")
	}
}

func TestPausedRoundingEndsWithTheSameBits(t *testing.T) {
	d := tableOf(t, loans(100, 0, 1), loans(20, 0, 2))
	for _, keys := range []string{
		`"adaptive": true, "defense": "sever", "steps": 30`, `"adaptive": true, "defense": "slab", "steps": 90`,
		`"target": "gradpc", "steps": 12`, `"attack": "gradient-matching", "steps": 12`, `"attack": "tgda", "steps": 40`,
	} {
		spec, env := specOf(t, `{"data": "loans", "budget": 0.1, "clip": true, `+keys+"}"), envWith(d)
		want := mustRun(t, spec, env)
		env.Checkpoints, env.Pause = gobStore{}, func() bool { return true }
		got, err := experiment.Run(t.Context(), spec, env)
		pauses := 0
		for ; errors.Is(err, experiment.ErrPaused) && pauses < 500; pauses++ {
			got, err = experiment.Run(t.Context(), spec, env)
		}
		if err != nil || pauses < 4 || !reflect.DeepEqual(got.Poison, want.Poison) {
			t.Errorf("%s: after %d pauses the run differs: %v", keys, pauses, err)
		}
	}
}

func TestAdaptiveRefusesWhatItCannotDo(t *testing.T) {
	for keys, fix := range map[string]string{`"model": "mlp"`: "frozen", `"attack": "tgda"`: "its own poison", `"target": "gradpc"`: "no target"} {
		_, err := specOf(t, `{"data": "gaussian", "adaptive": true, `+keys+"}").Resolve()
		if !errors.Is(err, experiment.ErrBadInput) || !strings.Contains(err.Error(), fix) {
			t.Errorf("%s: %v", keys, err)
		}
	}
}
