package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
)

// SetBounds sets the valid range from rules such as age=0:120, in the file's
// units. A side left empty keeps the training range. The name * is every feature
// that is not a category, and a later rule overrides an earlier one.
func SetBounds(d *dataset.Dataset, rules []string) error {
	if len(rules) == 0 {
		return nil
	}
	seenLower, seenUpper := d.RawRange()
	lower, upper := slices.Clone(seenLower), slices.Clone(seenUpper)
	for _, rule := range rules {
		if err := applyBound(d, rule, lower, upper); err != nil {
			return advice.Errorf("%v %s: %w", advice.Key("bounds"), quote(rule), err)
		}
	}
	outside := 0
	for j := range lower {
		if lower[j] > upper[j] {
			return advice.Errorf("%v: feature %s would run from %g down to %g; the low bound comes first",
				advice.Key("bounds"), featureName(d, j), lower[j], upper[j])
		}
		if lower[j] > seenLower[j] || upper[j] < seenUpper[j] {
			outside++
		}
	}
	d.Lower, d.Upper = lower, upper
	Notef(&d.Source, "The valid range was given: %s.", list(rules))
	if outside > 0 {
		Notef(&d.Source, "The training data itself lies outside that range in %s.", plural(outside, "feature"))
	}
	return nil
}

func applyBound(d *dataset.Dataset, rule string, lower, upper []float64) error {
	equals := strings.LastIndex(rule, "=")
	low, high, found := strings.Cut(rule[equals+1:], ":")
	if equals < 0 || !found {
		return errors.New("write it as COLUMN=LOW:HIGH, such as age=0:120")
	}
	features, err := boundedFeatures(d, trim(rule[:equals]))
	if err != nil {
		return err
	}
	return cmp.Or(setSide(lower, features, trim(low)), setSide(upper, features, trim(high)))
}

// setSide leaves the bounds as they are if text is empty.
func setSide(bounds []float64, features []int, text string) error {
	if text == "" {
		return nil
	}
	value, ok := parseNumber(text, point)
	if !ok || isWild(value) {
		return fmt.Errorf("%s is not a finite number with a decimal point", quote(text))
	}
	for _, j := range features {
		bounds[j] = value
	}
	return nil
}

func featureName(d *dataset.Dataset, j int) string {
	if d.Columns == nil {
		return strconv.Itoa(j + 1)
	}
	return quote(d.Columns[j])
}

func boundedFeatures(d *dataset.Dataset, name string) ([]int, error) {
	if name == "*" {
		return plainFeatures(d), nil
	}
	if j := indexOfName(d.Columns, name); j >= 0 {
		return []int{j}, nil
	}
	if d.Columns != nil {
		return nil, fmt.Errorf("there is no such feature; they are %s", list(d.Columns))
	}
	if position, err := strconv.Atoi(name); err == nil && position >= 1 && position <= d.Train.Width {
		return []int{position - 1}, nil
	}
	return nil, fmt.Errorf("these features have no names; use * or a position from 1 to %d", d.Train.Width)
}

// plainFeatures lists the features that are neither indicators of a category nor true and false.
func plainFeatures(d *dataset.Dataset) []int {
	var features []int
	for _, f := range layout(d).Fields {
		if !f.Label && !f.Ignored && !f.Truths && f.Categories == nil {
			features = append(features, f.Feature)
		}
	}
	return features
}
