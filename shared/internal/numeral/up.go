package numeral

import (
	"fmt"
	"math"
)

// exact keeps a figure that needs no rounding, such as 3/8, from being rounded up.
const exact = 1 - 1e-12

// PercentUp writes a proven upper bound as Percent does, rounded up so that it stays one.
func PercentUp(share float64) string { return Percent(math.Ceil(1e4*share*exact) / 1e4) }

// Up writes a proven upper bound to four digits, rounded up.
func Up(x float64) string {
	switch {
	case math.IsInf(x, 1):
		return "∞"
	case x <= 0:
		return "0"
	}
	unit := math.Pow(10, math.Floor(math.Log10(x))-3)
	return fmt.Sprintf("%.4g", math.Ceil(x/unit*exact)*unit)
}
