package experiment

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/internal/engine"
)

// checkChoices holds each key that has choices to them.
func checkChoices(s Spec) error {
	if s.Data == "" {
		return badInput("no data set was chosen: give %v one of %s, or a path", advice.Key("data"), strings.Join(Choices("data"), ", "))
	}
	if card, numbered := strings.CutPrefix(s.Device, "cuda:"); numbered {
		if _, err := strconv.ParseUint(card, 10, 8); err == nil {
			s.Device = "cuda"
		}
	}
	for _, key := range allKeys() {
		value, _ := key.Get(s).(string)
		choices := Choices(key.Name)
		takesMore := key.Name == "data" || key.Name == "target" || key.Name == "class_weight" // a path, or numbers
		givenPoison := key.Name == "attack" && value == given
		if choices != nil && value != "" && !takesMore && !givenPoison && !slices.Contains(choices, value) {
			return badInput("%v cannot be %q: choose one of %s", advice.Key(key.Name), value, strings.Join(choices, ", "))
		}
	}
	return nil
}

func valueOf[T ~float64](optional *T) float64 {
	if optional == nil {
		return 0
	}
	return float64(*optional)
}

// boundedNumber is a key's value, and its limits.
type boundedNumber struct {
	key              string
	value, low, high float64
}

// checkNumbers has limits far beyond any use, which keep sizes from overflowing.
func (s Spec) checkNumbers() error {
	const largestBudget, many = 1000, 1e7
	if budget := valueOf(s.Budget); !(budget > 0 && budget <= largestBudget) {
		return badInput("%v is %v: give the poison points per clean point, above 0 and at most %d, such as 0.03 or 3%%", advice.Key("budget"), budget, largestBudget)
	}
	for _, number := range append([]boundedNumber{
		{"limit", float64(s.Limit), 0, math.MaxInt32},
		{"test_limit", float64(s.TestLimit), 0, math.MaxInt32},
		{"weight_decay", valueOf(s.WeightDecay), 0, 1e6},
		{"epochs", float64(s.Epochs), 0, 1e6},
		{"batch_size", float64(s.BatchSize), 0, many},
		{"learning_rate", s.LearningRate, 0, 1e9},
		{"momentum", valueOf(s.Momentum), 0, 0.9999},
		{"gradient_clip", s.GradientClip, 0, 1e9},
		{"eps_w", s.EpsW, 0, 1e6},
		{"target_scale", s.TargetScale, -1e6, 1e6},
		{"target_budget", valueOf(s.TargetBudget), 0, largestBudget},
		{"target_steps", float64(s.TargetSteps), 0, many},
		{"steps", float64(s.Steps), 0, many},
		{"step_size", s.StepSize, 0, 1e12},
		{"repeat", float64(s.Repeat), 0, many},
		{"memory_mb", float64(s.MemoryMB), 0, many},
	}, methodNumbers(s)...) {
		if !(number.value >= number.low && number.value <= number.high) {
			return badInput("%v is %v: give a number from %v to %v", advice.Key(number.key), number.value, number.low, number.high)
		}
	}
	for _, row := range slices.Concat(s.Points, s.Poison, [][]float64{s.TargetWeights}) {
		if !finiteInFloat32(row) {
			return badInput("the Spec's points, poison and target_weights must be finite in float32, and %v is not", row)
		}
	}
	return nil
}

// methodNumbers lists the numbers that the Spec gives its methods, with their rows' limits.
func methodNumbers(s Spec) (numbers []boundedNumber) {
	for _, of := range methodKeys {
		row := s.chosenRow(of)
		settings := settingsOf(s, row)
		for _, own := range row.Keys {
			if own.Low == 0 && own.High == 0 {
				own.Low, own.High = -math.MaxFloat32, math.MaxFloat32
			}
			if keyNamed(own.Name).givenIn(s) {
				numbers = append(numbers, boundedNumber{own.Name, settings[own.Name], own.Low, own.High})
			}
		}
	}
	return numbers
}

func finiteInFloat32(values []float64) bool {
	return engine.Finite(engine.Round(slices.Clone(values))...)
}

func checkRange(lower, upper []float64) error {
	if len(lower) != len(upper) || !finiteInFloat32(lower) || !finiteInFloat32(upper) {
		return badInput("the valid range needs a finite lower and upper bound for each feature")
	}
	for j, low := range lower {
		if low > upper[j] {
			return badInput("feature %d's valid range would run from %g down to %g: swap its bounds", j+1, low, upper[j])
		}
	}
	return nil
}

// checkMethodKeys refuses a key that the chosen attack or defense does not take.
func checkMethodKeys(s Spec) error {
	for _, name := range slices.Sorted(maps.Keys(s.Settings)) {
		if !keyNamed(name).isSetting() {
			return badInput("no method has the setting %q: drop it from the Spec", name)
		}
	}
	for _, key := range strayKeys(s) {
		// A target's key does no harm, and Specs that have one must keep working.
		// Nor does keep, which a script may give to every gate and filter in turn.
		if key.Of != "target" && key.Name != "keep" {
			return badInput("%v is for %v: drop it", advice.Drop(key.Name), takersOf(key))
		}
	}
	return nil
}

// strayKeys lists the given keys that belong to methods other than the chosen ones.
func strayKeys(s Spec) (keys []Key) {
	for _, key := range allKeys() {
		if key.Of != "" && key.givenIn(s) && !s.chosenRow(key.Of).Takes(key.Name) {
			keys = append(keys, key)
		}
	}
	return keys
}

// takersOf names the methods that take a key: "--attack gc or tgda".
func takersOf(key Key) advice.Text {
	var names []string
	for _, row := range rowsOf(key.Of) {
		if row.Takes(key.Name) {
			names = append(names, row.Name)
		}
	}
	first, last := advice.Set(key.Of, names[0]), len(names)-1
	if last == 0 {
		return advice.Sprintf("%v", first)
	}
	between := strings.Join(append([]string{""}, names[1:last]...), ", ")
	return advice.Sprintf("%v%s or %s", first, between, names[last])
}
