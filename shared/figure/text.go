package figure

import (
	"fmt"
	"math"
	"strconv"

	"poisonlab/shared/advice"
	"poisonlab/shared/chart"
	"poisonlab/shared/experiment"
)

// Measured reports whether a run measured x.
func Measured(x experiment.Number) bool { return !math.IsNaN(float64(x)) }

// Number writes x to three significant digits, or a dash if it was not measured.
func Number(x experiment.Number) string { return chart.Number(float64(x)) }

// Percent writes an accuracy, or another share of a whole: 92.35%.
func Percent(x experiment.Number) string {
	if !Measured(x) {
		return Number(x)
	}
	return strconv.FormatFloat(100*float64(x), 'f', 2, 64) + "%"
}

// Budget writes a budget or a threshold, in poison points per hundred clean ones: 2.5%.
func Budget[T ~float64](x T) string {
	if math.IsNaN(float64(x)) || math.IsInf(float64(x), 0) {
		return chart.Number(float64(x))
	}
	return chart.Number(100*float64(x)) + "%"
}

// Count writes a whole number with its thousands apart: 60,000.
func Count(n int) string {
	if n > -1000 && n < 1000 {
		return strconv.Itoa(n)
	}
	digits := strconv.Itoa(n)
	return Count(n/1000) + "," + digits[len(digits)-3:]
}

// Duration writes a number of seconds to about two digits.
func Duration(seconds float64) string {
	switch whole := math.Round(seconds); {
	case seconds < 9.95 && seconds != whole:
		return fmt.Sprintf("%.1f s", seconds)
	case whole < 100:
		return fmt.Sprintf("%.0f s", whole)
	case whole < 100*60:
		return fmt.Sprintf("%.0f min", seconds/60)
	case whole < 48*3600:
		return fmt.Sprintf("%.1f h", seconds/3600)
	default:
		return fmt.Sprintf("%.1f days", seconds/86400)
	}
}

// Bytes writes an amount of memory.
func Bytes(n int64) string {
	if n < 1e9 {
		return fmt.Sprintf("%.0f MB", math.Ceil(float64(n)/1e6))
	}
	return fmt.Sprintf("%.1f GB", float64(n)/1e9)
}

// Tone is how a finding bears on the victim.
type Tone string

// The tones.
const (
	Harm    Tone = "harm"
	Safe    Tone = "safe"
	Unclear Tone = "unclear"
)

// ToneOf says whether a verdict finds harm, rules the target out, or leaves it open.
func ToneOf(verdict experiment.Verdict) Tone {
	switch verdict {
	case experiment.Reached, experiment.Degraded:
		return Harm
	case experiment.BelowThreshold:
		return Safe
	default:
		return Unclear
	}
}

// RangeNotice says how the poison leaves the valid range of the features. It is
// empty if all of the poison is inside.
func RangeNotice(r *experiment.Result) string {
	share := "All of the poison lies"
	if r.OutOfRange < 1 {
		share = Count(int(math.Round(float64(r.OutOfRange)*float64(r.PoisonCount)))) + " of the " + Count(r.PoisonCount) + " poison points lie"
	}
	valid, clip := "the valid range", advice.Set("clip", true).String()
	if pixelSets[r.Spec.Data] && r.PoisonSpace == "" {
		valid = "the valid pixel range"
	}
	switch {
	case r.Overshoot > 1:
		return share + " outside " + valid + ", and some of it far outside: by up to " + Number(r.Overshoot) + " times the width of that range. " +
			"No real input looks like this, and a range check would remove it. For the realistic case, use " + clip + "."
	case r.OutOfRange > 0:
		return share + " outside " + valid + ", by up to " + Budget(r.Overshoot) + " of its width. " +
			"A range check would remove those points. For the realistic case, use " + clip + "."
	default:
		return ""
	}
}

var pixelSets = map[string]bool{"mnist": true, "mnist-17": true, "fashion-mnist": true, "cifar10": true, "tiny-imagenet": true}
