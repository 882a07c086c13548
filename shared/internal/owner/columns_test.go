package owner

import (
	"fmt"
	"strings"
	"testing"

	"poisonlab/shared/weights"
)

func TestNamedWeightsFollowTheColumns(t *testing.T) {
	set := weights.Set{{Name: "weight", Values: []float64{1, 2, 3, 4, 5, 6}, Features: []string{"plan_a", "age", "fee"}}}
	for columns, want := range map[string]string{
		"age fee plan=a":        "[2 3 1 5 6 4]",
		"plan=a years fee":      "[1 2 3 4 5 6]",
		"years fee plan=a":      `no feature "years"`,
		"id plan=a age fee":     `no feature "id"`,
		"age fee plan=b plan=a": "[2 3 0 1 5 6 0 4]",
		"age fee":               "3 features, and the table 2",
	} {
		ordered, _, err := InColumnOrder(set, strings.Fields(columns))
		if got := fmt.Sprint(ordered, err); !strings.Contains(got, want) {
			t.Errorf("%s: got %s", columns, got)
		}
	}
}

func TestCategoriesAreMatchedAsPythonSpellsThem(t *testing.T) {
	set := weights.Set{{Name: "weight", Values: []float64{1, 2, 3, 4, 5}, Features: []string{"job= b", "job= ?", "deck_1", "deck_2", "age"}}}
	for columns, want := range map[string]string{
		"age job=a job=b job=(empty) deck=2 deck=3": "[5 0 1 2 4 0]",
		"Age Job=A Job=B Deck=2":                    "[5 0 1 4]",
		"age deck job=b":                            "add --categorical deck",
		"id age job=b deck=1 city=x city=y":         "add --ignore id,city",
	} {
		ordered, _, err := InColumnOrder(set, strings.Fields(columns))
		if got := fmt.Sprint(ordered, err); !strings.Contains(got, want) {
			t.Errorf("%s: got %s", columns, got)
		}
	}
}
