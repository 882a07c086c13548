package lesson

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"poisonlab/ui/internal/view"
)

// setting is one key of a lesson's link, and the control that changes it if any.
// It is a choice among options, or else a list of numbers within Min and Max.
type setting struct {
	view.Control
	// fewest and most bound the length of the list; 0 and 0 mean one number.
	fewest, most int
	// valid, if set, has the last word on the list.
	valid func([]float64) bool
}

func slider(key, label string, initial, low, high, step float64) setting {
	return setting{Control: view.Control{Widget: view.Slider, Key: key, Label: label, Value: encode(initial), Min: low, Max: high, Step: step}}
}

func wholeSlider(key, label string, initial, low, high float64) setting {
	s := slider(key, label, initial, low, high, 1)
	s.valid = isWhole
	return s
}

// choice starts at its first option. Its arguments are values and labels by turns.
func choice(widget view.Widget, key, label string, pairs ...string) setting {
	s := setting{Control: view.Control{Widget: widget, Key: key, Label: label, Value: pairs[0]}}
	for pair := range slices.Chunk(pairs, 2) {
		s.Options = append(s.Options, view.Option{Value: pair[0], Label: pair[1]})
	}
	return s
}

// dragged is a setting that a figure's handles change.
func dragged(key string, reach float64, initial ...float64) setting {
	return setting{Control: view.Control{Key: key, Value: encode(initial...), Min: -reach, Max: reach}, fewest: len(initial), most: len(initial)}
}

func (s setting) startingAt(value string) setting {
	s.Value = value
	return s
}

// expert folds a setting's control away until it is asked for.
func (s setting) expert() setting {
	s.Expert = true
	return s
}

func budgetSlider(initial, high float64) setting {
	return slider("budget", "Budget ε", initial, 0, high, 0.01)
}

func isWhole(x []float64) bool { return x[0] == math.Trunc(x[0]) }

var (
	seedCounter = setting{
		Control: view.Control{Widget: view.Counter, Key: "seed", Label: "Seed", Value: "0", Max: 9999, Step: 1, Expert: true},
		valid:   isWhole,
	}
	solverMenu = choice(view.Menu, "solver", "Solver", "lbfgs", "L-BFGS", "exact", "Closed form", "adam", "Adam", "sgd", "Momentum").expert()
	lossMenu   = choice(view.Menu, "loss", "Loss", "logistic", "Logistic", "hinge", "Hinge", "squared-hinge", "Squared hinge", "exponential", "Exponential").expert()
)

// accept returns a value in its one spelling, if the setting can take it.
func (s setting) accept(value string) (string, bool) {
	if s.Options != nil {
		return value, slices.ContainsFunc(s.Options, func(o view.Option) bool { return o.Value == value })
	}
	fewest, most := s.fewest, s.most
	if most == 0 {
		fewest, most = 1, 1
	}
	// Rounding comes first, so that whatever is accepted is accepted again.
	numbers := decode(encode(decode(value)...))
	stray := func(x float64) bool { return !(x >= s.Min && x <= s.Max) }
	if len(numbers) < fewest || len(numbers) > most || slices.ContainsFunc(numbers, stray) || s.valid != nil && !s.valid(numbers) {
		return "", false
	}
	return encode(numbers...), true
}

// encode keeps six decimals, and needs no escaping in a link.
func encode(numbers ...float64) string {
	var texts []string
	for _, x := range numbers {
		texts = append(texts, strconv.FormatFloat(math.Round(x*1e6)/1e6+0, 'f', -1, 64))
	}
	return strings.Join(texts, ",")
}

// decode reads what is not a number as NaN.
func decode(value string) []float64 {
	if value == "" {
		return nil
	}
	var numbers []float64
	for text := range strings.SplitSeq(value, ",") {
		x, err := strconv.ParseFloat(text, 64)
		if err != nil {
			x = math.NaN()
		}
		numbers = append(numbers, x)
	}
	return numbers
}
