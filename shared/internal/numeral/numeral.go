// Package numeral writes the figures that stand in the pipeline's sentences.
package numeral

import (
	"fmt"
	"math"
	"strings"

	"poisonlab/shared/internal/metric"
)

// Bound writes a budget as a percentage, with the digits to tell two close ones apart.
func Bound(budget float64) string {
	// From here on, four significant digits would need an exponent.
	const large = 99
	switch {
	case math.IsInf(budget, 1):
		return "∞"
	case budget >= large:
		return fmt.Sprintf("%.0f%%", 100*budget)
	default:
		return fmt.Sprintf("%.4g%%", 100*budget)
	}
}

// Between writes the budgets from lower to upper, which may be infinite.
func Between(lower, upper float64) string {
	switch {
	case math.IsInf(upper, 1):
		return "at least " + Bound(lower)
	case Bound(lower) == Bound(upper):
		return Bound(lower)
	default:
		return Bound(lower) + " to " + Bound(upper)
	}
}

// Share writes a budget that someone chose: 2.5%.
func Share(budget float64) string { return fmt.Sprintf("%.3g%%", 100*budget) }

// Percent writes an accuracy: 92.35%.
func Percent(share float64) string { return fmt.Sprintf("%.2f%%", 100*share) }

// Score names a model's figure: its accuracy or, in a regression, which has none, its loss.
func Score(regression bool, accuracy, loss float64) string {
	if regression {
		return fmt.Sprintf("test loss %.4g", loss)
	}
	return "test accuracy " + Percent(accuracy)
}

// Value writes a metric's value.
func Value(m metric.Metric, x float64) string {
	if m == metric.Loss {
		return fmt.Sprintf("%.4g", x)
	}
	return Percent(x)
}

// TestName names a metric that was taken on the test set.
func TestName(m metric.Metric) string {
	if m == metric.Balanced {
		return "balanced test accuracy"
	}
	return "test " + m.Name()
}

// Difference writes a change in a metric with its sign: in points, or for a loss as it is.
func Difference(m metric.Metric, x float64) string {
	text := fmt.Sprintf("%+.1f", 100*x)
	if m == metric.Loss {
		text = fmt.Sprintf("%+.3g", x)
	}
	switch {
	case strings.Trim(text, "+-0.") == "":
		return text[1:]
	case text[0] == '-':
		return "−" + strings.Replace(text[1:], "Inf", "∞", 1)
	default:
		return strings.Replace(text, "Inf", "∞", 1)
	}
}
