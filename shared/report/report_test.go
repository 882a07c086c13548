package report

import (
	"context"
	"html"
	"math/rand/v2"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
)

const markup = `<script>x</script>"'&`

// ownData makes "images" or a table of that many "columns", all named in markup.
func ownData(_ context.Context, spec experiment.Spec) (*dataset.Dataset, error) {
	d := &dataset.Dataset{Name: markup, Shape: []int{len(spec.Data)}, Classes: []string{markup, "other"}, Columns: []string{markup, markup}}
	if spec.Data == "mnist" {
		d.Shape = []int{1, 1, 5}
	}
	d.Source = dataset.Source{Notes: []string{markup}, Files: []dataset.File{{Name: markup}}}
	random := rand.New(rand.NewPCG(1, 1))
	d.Train.Width = len(spec.Data)
	for i := range 100 {
		d.Train.Labels = append(d.Train.Labels, float64(i%2))
		for range d.Train.Width {
			d.Train.Values = append(d.Train.Values, float64(i%2)/3+random.Float64()/2)
		}
	}
	d.Test = d.Train
	return d, nil
}

var (
	tags      = regexp.MustCompile(`(?s)<style>.*?</style>|<[^>]*>`)
	loads     = regexp.MustCompile(`(?:src|href)="([^"]{0,5})`)
	undefined = regexp.MustCompile(`\bNaN\b|\bInf\b|%!|<nil>|ZgotmplZ`)
)

// inspect checks what must hold for every page, and that its text has each phrase.
func inspect(t *testing.T, page string, phrases ...string) {
	t.Helper()
	if strings.Contains(page, "<script") {
		t.Error("a user's text became markup")
	}
	for _, load := range loads.FindAllStringSubmatch(page, -1) {
		if load[1] != "data:" {
			t.Errorf("the page loads %s…", load[1])
		}
	}
	if word := undefined.FindString(regexp.MustCompile(`"data:[^"]*"`).ReplaceAllString(page, "")); word != "" {
		t.Errorf("the page has %s", word)
	}
	text := html.UnescapeString(tags.ReplaceAllString(page, ""))
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("the page does not say %q", phrase)
		}
	}
}

func TestRunPages(t *testing.T) {
	for text, phrases := range map[string][]string{
		`{"data": "or", "budget": 0.5}`:                                         {"100.00% → 0.00%", "τ = 34.6%", "poisonlab run --data or ", "--budget 0.5", "poisoned model"},
		`{"data": "or", "budget": 0.1, "target_weights": [-1, -1]}`:             {"below-threshold", "can go below the floor", "poisonlab run result.json"},
		`{"data": "or", "loss": "dichotomy", "target_weights": [-1, -1]}`:       {"no budget can work"},
		`{"data": "or", "budget": 0.5, "defense": "range"}`:                     {"Poison caught100 of 100", "Clean removed0 of 200", "0–99", "defended model"},
		`{"data": "or", "budget": 0.1, "defense": "dpa"}`:                       {"Certified", "certified accuracy"},
		`{"data": "or", "attack": "label-flip", "retrain": false}`:              {"untested"},
		`{"data": "regression", "defense": "sever"}`:                            {"Test loss", "Poisoned loss"},
		`{"data": "mnist", "budget": 0.1, "defense": "range"}`:                  {"far outside", "valid pixel range", "difference", "caught", markup},
		`{"data": "ab", "budget": 0.1, "name": "<script>"}`:                     {"class " + markup, "--name '<script>'"},
		`{"data": "abc", "budget": 0.1, "clip": true, "steps": 5}`:              {"differ most from real ones", markup, "every feature is inside"},
		`{"data": "abc", "trainer": "sgd", "epochs": 3, "loss": "exponential"}`: {"Retraining"},
	} {
		t.Run(text, func(t *testing.T) {
			spec, err := experiment.ParseSpec([]byte(text))
			if err != nil {
				t.Fatal(err)
			}
			outcome, err := experiment.Run(t.Context(), spec, experiment.Env{LoadData: ownData})
			if err != nil {
				t.Fatal(err)
			}
			var page strings.Builder
			if err := Run(&page, outcome); err != nil {
				t.Fatal(err)
			}
			inspect(t, page.String(), append(phrases, strings.ReplaceAll(outcome.Result.Explanation, "`", ""))...)
		})
	}
}

func TestSweepPage(t *testing.T) {
	base, budgets := experiment.Spec{Data: "or", Budget: new(experiment.Share(0.5))}, []float64{0.3, 0.4}
	specs, err := base.Sweep(budgets, 2)
	if err != nil {
		t.Fatal(err)
	}
	var results []experiment.Result
	for _, spec := range specs {
		outcome, err := experiment.Run(t.Context(), spec, experiment.Env{})
		if err != nil {
			t.Fatal(err)
		}
		results = append(results, outcome.Result)
	}
	var page strings.Builder
	if err := Sweep(&page, base, budgets, 2, results); err != nil {
		t.Fatal(err)
	}
	inspect(t, page.String(), "τ = 34.6%", "reached it was 40%", "proven floor", "the band spans", "--budgets 0.3,0.4 --repeats 2")
}

func TestRunsOf(t *testing.T) {
	if got := runsOf([]int{9, 0, 2, 1, 5, 10}); got != "0–2, 5, 9–10" {
		t.Error(got)
	}
}

func TestSpansSuitTheirColumn(t *testing.T) {
	for want, values := range map[string][]float64{
		"6589 to 283,316": {6588.82, 283316.4}, "0 to 8": {-2.7e-7, 8}, "2019 to 2024": {2019, 2024}, "−0.052 to 0.163": {-0.05221, 0.1634},
	} {
		if got := valueText(values[0], values[1]-values[0]) + " to " + valueText(values[1], values[1]-values[0]); got != want {
			t.Errorf("got %s for %s", got, want)
		}
	}
}

func TestAuditPage(t *testing.T) {
	outcome, err := experiment.Audit(t.Context(), experiment.Spec{Data: "abc", TargetSteps: 5},
		experiment.AuditOptions{Budgets: []float64{0.02, 0.2}, Defenses: []string{"range", "slab"}}, experiment.Env{LoadData: ownData})
	if err != nil {
		t.Fatal(err)
	}
	// A lab has only the Result.
	for _, o := range []*experiment.Outcome{outcome, {Result: outcome.Result}} {
		var page strings.Builder
		if err := Run(&page, o); err != nil {
			t.Fatal(err)
		}
		inspect(t, page.String(), "proven ceiling", "worst attack found", "on test rows", "AML.T0020", "no claim of compliance",
			"Which classes suffer?", "What should I do?", outcome.Result.Survey.Recommendation.Text[0], "poisonlab certify --data abc --defense ", markup)
	}
}

// Every poison row is "pro" and 90, where real rows of its label are mostly "basic" and near 20.
func TestPortraitSetsPoisonBesideRealRows(t *testing.T) {
	data := &dataset.Dataset{
		Shape: []int{3}, Classes: []string{"no", "yes"}, Columns: []string{"age", "plan=basic", "plan=pro"},
		Table: &dataset.Table{Fields: []dataset.Field{{Name: "age"}, {Name: "plan", Feature: 1, Categories: []string{"basic", "pro"}}}},
		Train: dataset.Points{Width: 3, Values: []float64{10, 1, 0, 20, 1, 0, 30, 0, 1, 110, 0, 1}, Labels: []float64{0, 0, 0, 1}},
	}
	poison := dataset.Points{Width: 3, Values: []float64{90, 0, 1, 90, 0, 1}, Labels: []float64{0, 0}}
	tables := portraits(&experiment.Outcome{Data: data, Poison: poison})
	want := [][]string{{"age", "90", "20", "110"}, {"plan", "pro (100%)", "basic (67%)", "pro (100%)"}}
	if len(tables) != 1 || !reflect.DeepEqual(tables[0].Rows, want) || distinctRows(poison) != 1 {
		t.Errorf("got %+v", tables[0])
	}
}
