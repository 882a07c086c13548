package figure

import (
	"math"
	"strings"
	"testing"

	"poisonlab/shared/experiment"
)

func TestWording(t *testing.T) {
	for _, c := range [][2]string{
		{Count(1_002_003), "1,002,003"}, {Count(-1000), "-1,000"}, {Count(999), "999"},
		{Percent(0.92346), "92.35%"}, {Budget(0.025), "2.5%"}, {Budget(math.Inf(1)), "∞"},
		{Duration(0.44), "0.4 s"}, {Duration(99), "99 s"}, {Duration(600), "10 min"}, {Duration(3 * 86400), "3.0 days"},
		{Bytes(240e6), "240 MB"}, {Bytes(25e8), "2.5 GB"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %s for %s", c[0], c[1])
		}
	}
}

func TestSpreadPassesOverWhatWasNotMeasured(t *testing.T) {
	results := []experiment.Result{{Budget: 0.2, Residual: 9}}
	for _, residual := range []float64{8, math.NaN(), 1, 2, 4} {
		results = append(results, experiment.Result{Budget: 0.1, Residual: experiment.Number(residual)})
	}
	groups := ByBudget(results)
	least, median, greatest := groups[0].Spread(func(r *experiment.Result) experiment.Number { return r.Residual })
	if len(groups) != 2 || least != 1 || median != 3 || greatest != 8 {
		t.Errorf("%d groups, and the first has %v, %v, %v", len(groups), least, median, greatest)
	}
}

func TestSweepTableCells(t *testing.T) {
	result := experiment.Result{Budget: 0.03, Verdict: `=cmd|"a",b`, Residual: experiment.Number(math.NaN())}
	result.Tau = experiment.Number(math.Inf(1))
	lines := strings.Split(SweepTable([]experiment.Result{result}), "\n")
	names, values, cells := strings.Split(lines[0], ","), strings.Split(lines[1], ","), map[string]string{}
	for i, value := range values {
		cells[names[i]] = value
	}
	if len(names) != len(values) || cells["budget"] != "0.03" || cells["tau"] != "inf" || cells["residual"] != "" || cells["verdict"] != "cmdab" {
		t.Error(lines)
	}
}

func TestScoresFollowTheRunsMetric(t *testing.T) {
	r := &experiment.Result{Classes: []string{"well", "ill"}, CleanAccuracy: 0.97, TargetAccuracy: 0.95, PoisonedAccuracy: 0.95}
	r.Metric, r.Change = "balanced", &experiment.Change{Before: 0.9, After: 0.5}
	if got := Scores(r); got.Description != "clean: 90.00%. poisoned: 50.00%. " || !strings.Contains(got.Title, "balanced") {
		t.Errorf("%s: %s", got.Title, got.Description)
	}
}
