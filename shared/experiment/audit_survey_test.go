package experiment

import (
	"context"
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"poisonlab/shared/dataset"
)

// cloudsEnv loads two Gaussian classes, whose means are apart by the given number of
// deviations. The test set is drawn from testSeed alone.
func cloudsEnv(rows, testRows int, share, apart float64, testSeed uint64) Env {
	draw := func(count int, seed uint64) dataset.Points {
		random, points := rand.New(rand.NewPCG(seed, 0)), dataset.Points{Width: 3}
		for i := range count {
			class := 0.0
			if float64(i) < share*float64(count) {
				class = 1
			}
			points.Values = append(points.Values, random.NormFloat64()+apart*class, random.NormFloat64(), random.NormFloat64())
			points.Labels = append(points.Labels, class)
		}
		return points
	}
	return Env{LoadData: func(context.Context, Spec) (*dataset.Dataset, error) {
		return &dataset.Dataset{Name: "clouds", Shape: []int{3}, Classes: []string{"ok", "fraud"}, Train: draw(rows, 1), Test: draw(testRows, testSeed)}, nil
	}}
}

func surveyOf(t *testing.T, env Env, defenses string, budgets ...float64) *Outcome {
	t.Helper()
	return audited(t, Spec{Data: "clouds", TargetSteps: 20}, AuditOptions{Budgets: budgets, Defenses: strings.Fields(defenses)}, env)
}

func TestSurveyMatchesSeparateRuns(t *testing.T) {
	env := cloudsEnv(150, 150, 0.5, 3, 2)
	o := surveyOf(t, env, "range slab sever", 0.3, 0.1)
	s := o.Result.Survey
	rerun := func(spec Spec) *Result {
		spec.Data = "clouds"
		o, err := Run(t.Context(), spec, env)
		if err != nil {
			t.Fatal(err)
		}
		return &o.Result
	}
	for _, d := range s.Damage {
		for _, trial := range s.Trials {
			score := trial.TrainingChange.After
			if trial.Budget <= d.Budget && (score < d.Unchecked.TrainingChange.After || trial.InRange && score < d.InRange.TrainingChange.After) {
				t.Errorf("%+v is worse than the worst, %+v", trial, d)
			}
		}
		if found := 1 - d.InRange.TrainingChange.After; found > *d.Ceiling {
			t.Errorf("an attack with %v wrong passes the ceiling of %v", found, *d.Ceiling)
		}
	}
	if worst := s.Damage[1].InRange; worst.Accuracy != o.Result.PoisonedAccuracy || worst.Accuracy != rerun(o.Result.Spec).PoisonedAccuracy {
		t.Errorf("the Outcome, at %v, is not the run of %+v", o.Result.PoisonedAccuracy, worst)
	}
	for _, d := range s.Defenses[1:] {
		if got := rerun(Spec{Defense: d.Name, Adaptive: true, Budget: new(Share(0.3)), Steps: 20}); d.TrainingChange.After > got.TrainingChange.After ||
			d.Name == "slab" && d.InRange.Accuracy != got.PoisonedAccuracy {
			t.Errorf("%+v is kinder than what an attacker who knows the defense gets: %v", d, got.PoisonedAccuracy)
		}
	}
	c, ceiling := s.Recommendation, o.Result.Ceiling
	if !c.Helps || c.Name != ceiling.Gate || c.WeightDecay != ceiling.WeightDecay || o.Gate == nil || 1-c.TrainingChange.After > ceiling.Error {
		t.Errorf("the recommendation %+v does not go with the ceiling %+v", c, ceiling)
	}
}

func TestSurveyChoosesWithoutTheTestSet(t *testing.T) {
	choices := func(testSeed uint64) (all []any) {
		s := surveyOf(t, cloudsEnv(100, 12, 0.5, 2, testSeed), "range sphere slab", 0.05, 0.15).Result.Survey
		for _, d := range s.Damage {
			all = append(all, d.InRange.Attack, d.InRange.Budget, d.Unchecked.Attack, d.Unchecked.Budget, *d.InRange.TrainingChange)
		}
		return append(all, s.Recommendation.Name, s.Recommendation.WeightDecay)
	}
	if first, second := choices(2), choices(3); !slices.Equal(first, second) {
		t.Errorf("another test set changed %v to %v", first, second)
	}
}

func TestSurveyIsTheSameSideBySide(t *testing.T) {
	written := func(parallel int) string {
		env := cloudsEnv(80, 40, 0.5, 3, 2)
		env.Parallel = parallel
		result := surveyOf(t, env, "range loss", 0.05, 0.2).Result
		result.Timings, result.Survey.Seconds = nil, 0
		text, _ := json.Marshal(result)
		return string(text)
	}
	if written(1) != written(4) {
		t.Error("the result depends on how many trials run at once")
	}
}

// Accuracy can fall by under 3 points here, even if every fraud is missed.
func TestSurveyShowsHarmToARareClass(t *testing.T) {
	r := surveyOf(t, cloudsEnv(1500, 3000, 0.03, 2.5, 2), "none", 0.01).Result
	found, left := r.CleanConfusion[1][1], r.PoisonedConfusion[1][1]
	if r.Metric != "balanced" || r.Survey.Verdict != Degraded || left > 0.6*found || r.CleanAccuracy-r.PoisonedAccuracy > 0.02 {
		t.Errorf("%s by %s, with %v frauds found before and %v after", r.Survey.Verdict, r.Metric, found, left)
	}
	if math.Abs(float64(r.PoisonedRecall[1])-left/90) > 1e-12 || !strings.Contains(r.Survey.Conclusion[1], `"fraud" is rare`) {
		t.Errorf("a recall of %v, and %q", r.PoisonedRecall[1], r.Survey.Conclusion)
	}
}

// A few test rows of 100 are a few points of accuracy, and no evidence.
func TestSurveyCallsAFewTestRowsNoise(t *testing.T) {
	seen := false
	for seed := range uint64(6) {
		s := surveyOf(t, cloudsEnv(200, 100, 0.5, 2.5, 2+seed), "none", 0.02).Result.Survey
		lost := math.Round(100 * float64(s.Damage[0].InRange.Change.Before-s.Damage[0].InRange.Change.After))
		if lost >= 1 && lost <= 3 {
			seen = true
			if !strings.Contains(s.Conclusion[0], "within the noise of 100 test rows") {
				t.Errorf("%v rows lost: %s", lost, s.Conclusion[0])
			}
		}
	}
	if !seen {
		t.Error("no test set lost one to three rows")
	}
}

func TestSurveyOfATinyRegression(t *testing.T) {
	r := audited(t, Spec{Data: "regression", Limit: 12, TargetSteps: 5, Steps: 5}, AuditOptions{Defenses: []string{"range"}}, Env{}).Result
	if s := r.Survey; len(s.Damage) != 1 || s.Damage[0].Points != 1 || s.Verdict != Degraded || !strings.Contains(s.Conclusion[0], "test loss") {
		t.Errorf("%+v", s)
	}
}

func TestSurveyOfANetworkClaimsNoMoreThanItTried(t *testing.T) {
	spec := Spec{Data: "clouds", Model: "mlp", Hidden: []int{4}, Epochs: 2, Steps: 2}
	r := audited(t, spec, AuditOptions{Budgets: []float64{0.2}, Defenses: []string{"range", "slab"}}, cloudsEnv(60, 60, 0.5, 3, 2)).Result
	s := r.Survey
	subpopulation := slices.ContainsFunc(s.Trials, func(t Trial) bool { return t.Attack == "subpopulation" })
	if !subpopulation || s.Adaptive || s.Damage[0].Ceiling != nil || r.Ceiling != nil || s.Recommendation.Name != "range" {
		t.Errorf("%+v", s)
	}
}
