package survey

import (
	"math"
	"slices"
	"strings"
	"testing"

	"poisonlab/shared/internal/metric"
)

// drop is a change from 90%, known to within two points.
func drop(after float64) *metric.Change {
	return &metric.Change{Before: 0.9, After: after, Low: after - 0.92, High: after - 0.88}
}

func attack(after float64) Attack {
	return Attack{Budget: 0.1, Points: 9, Training: drop(after), Test: drop(after)}
}

func option(name string, clean, attacked float64) Option {
	return Option{Defense: name, Title: name, Gate: true, Decay: 0.001, Cost: drop(clean), TrainingCost: drop(clean), Attack: attack(attacked)}
}

func figures(inRange, unchecked, ceiling float64, defenses ...Option) Figures {
	level := Level{Budget: 0.1, Points: 9, InRange: attack(inRange), Unchecked: attack(unchecked), Ceiling: ceiling}
	return Figures{Metric: metric.Accuracy, Levels: []Level{level}, Defended: level, Defenses: defenses, Adaptive: true, Baseline: 0.6, Guess: 0.4, TestRows: 100}
}

func TestConclusionNeverCallsAModelSafe(t *testing.T) {
	unproven := math.NaN()
	for _, c := range []struct {
		Figures
		harmed bool
		says   []string
	}{
		{figures(0.9, 0.9, unproven), false, []string{"no attack tried", "showed no more"}},
		{figures(0.89, 0.89, 0.2), false, []string{"within the noise", "showed no more", "more than 20.00% of the training rows"}},
		{figures(0.9, 0.2, 0.5), true, []string{"no attack tried", "from 90.00% to 20.00%", "guarantees nothing useful"}},
		{figures(0.9, 0.9, 0.4-1e-15), false, []string{"no attack tried", "showed no more", "guarantees nothing useful"}},
		{figures(0.7, 0.7, unproven, option("Sever", 0.9, 0.65)), true, []string{"can harm", "None of the defenses", "worse off than a range check alone: Sever"}},
		{figures(0.6, 0.2, unproven, option("Slab", 0.9, 0.85)), true, []string{"can harm", "it is worse", "no better than that", "Slab did best"}},
	} {
		if got := c.Conclusion(); c.Harmed() != c.harmed || !slices.EqualFunc(got, append(c.says, "no proof of safety"), strings.Contains) {
			t.Errorf("want %q, got %q", c.says, got)
		}
	}
}

func TestAGateMustEarnItsCost(t *testing.T) {
	plain := option("range", 0.9, 0.7)
	for _, c := range []struct {
		other Option
		wins  bool
	}{
		{option("much better", 0.9, 0.8), true},
		{option("barely better", 0.9, 0.705), false},
		{option("costs more than it saves", 0.75, 0.75), false},
		{Option{Defense: "no gate", TrainingCost: drop(0.9), Attack: attack(0.9)}, false},
		{Option{Defense: "blew up", Gate: true, TrainingCost: drop(0.9)}, false},
	} {
		if best := BestGate(metric.Accuracy, []Option{plain, c.other}); (best == 1) != c.wins {
			t.Errorf("%s: option %d was chosen", c.other.Defense, best)
		}
	}
	// For a loss, less is better.
	if best := BestGate(metric.Loss, []Option{option("a", 1, 3), option("b", 1, 1.5), option("c", 1, 1.49)}); best != 1 {
		t.Errorf("option %d was chosen", best)
	}
}

func TestRecommendation(t *testing.T) {
	slab := option("slab", 0.89, 0.85)
	slab.Keep, slab.Decay, slab.TurnedAway = 0.95, 0.1, 0.06
	got := strings.Join(figures(0.7, 0.2, 0.5).Recommendation(Choice{Option: slab, OwnDecay: 0.001, Ceiling: 0.25}), " ")
	for _, phrase := range []string{"slab gate", "from 0.001 to 0.1", "from 90.00% to 89.00%", "6% of honest", "accuracy of 85.00%", "more than 25.00%"} {
		if !strings.Contains(got, phrase) {
			t.Errorf("%q is not in %q", phrase, got)
		}
	}
	f, useless := figures(0.7, 0.7, 0.5), Choice{Option: option("range", 0.9, 0.7), Ceiling: 0.5}
	if got := f.Recommendation(useless); f.Helps(useless) || !strings.HasPrefix(got[0], "No gate or weight decay that was tried helps") {
		t.Errorf("got %q", got)
	}
	// A constant guess scores 60%, so going from 20% to 58% saves nothing. Only the filter does.
	sever := option("Sever", 0.9, 0.8)
	sever.Gate = false
	f, useless = figures(0.55, 0.2, 0.5, sever), Choice{Option: option("slab", 0.9, 0.58), Ceiling: 0.5}
	if got := f.Recommendation(useless); f.Helps(useless) || !strings.Contains(got[0], "constant guess") || !strings.Contains(got[1], "Sever did better") {
		t.Errorf("got %q", got)
	}
}
