package chart

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// Axis says how one coordinate is shown.
type Axis struct {
	Label string
	// Min and Max fix the range if Min < Max. Otherwise it fits the marks.
	Min, Max float64
	Log      bool
	// Percent writes 0.25 as 25%.
	Percent bool
	// Categories name the values 0, 1, 2, … in place of numbers.
	Categories []string
	// Asinh spaces values by asinh(v): evenly near zero, and logarithmically far from
	// it, on both sides. It needs a fixed range, and Log overrides it.
	Asinh bool
	// Bare leaves out the ticks and their grid, where the numbers would mean nothing.
	Bare bool
}

// scale is an Axis with its range and ticks worked out.
type scale struct {
	Axis
	least, most float64 // of the data
	low, high   float64 // of the range, as logarithms on a log axis
	ticks       []tick
}

type tick struct {
	value float64
	text  string
}

const (
	// largest keeps differences of shown values finite.
	largest = 1e300
	// fewestDecades is the span below which 1, 2, 5 would give too few ticks.
	fewestDecades = 0.8
	// padding is the share of the data's span that is left clear at each end.
	padding = 0.04
)

func newScale(a Axis) scale { return scale{Axis: a, least: math.Inf(1), most: math.Inf(-1)} }

func (s *scale) shows(v float64) bool { return math.Abs(v) <= largest && (!s.Log || v >= 1/largest) }

func (s *scale) fixed() bool { return s.Min < s.Max && s.shows(s.Min) && s.shows(s.Max) }

func (s *scale) empty() bool { return s.least > s.most && !s.fixed() }

func (s *scale) include(values ...float64) {
	for _, v := range values {
		if s.shows(v) {
			s.least, s.most = min(s.least, v), max(s.most, v)
		}
	}
}

func (s *scale) transform(v float64) float64 {
	switch {
	case s.Log:
		return math.Log10(v)
	case s.Asinh && s.fixed():
		return math.Asinh(v)
	default:
		return v
	}
}

// fraction is 0 at the low end of the range and 1 at the high end.
func (s *scale) fraction(v float64) float64 {
	return max(-1e9, min(1e9, (s.transform(v)-s.low)/(s.high-s.low)))
}

func (s *scale) value(fraction float64) float64 {
	v := s.low + fraction*(s.high-s.low)
	switch {
	case s.Log:
		return math.Pow(10, v)
	case s.Asinh && s.fixed():
		return math.Sinh(v)
	default:
		return v
	}
}

// settle chooses the range, and ticks about spacing apart.
func (s *scale) settle(length, spacing float64) {
	switch {
	case s.fixed():
		s.low, s.high = s.transform(s.Min), s.transform(s.Max)
	case len(s.Categories) > 0:
		s.Log = false
		s.low = -0.5
		s.high = float64(len(s.Categories)) - 0.5
	case s.empty():
		s.low, s.high = 0, 1
	default:
		s.fit()
	}
	count := max(2, length/spacing)
	switch {
	case s.Bare:
	case len(s.Categories) > 0:
		for i, name := range s.Categories {
			s.ticks = append(s.ticks, tick{float64(i), name})
		}
	case s.Log && s.high-s.low >= fewestDecades:
		s.logTicks(count)
	case !s.Log && s.Asinh && s.fixed():
		s.asinhTicks()
	default:
		s.linearTicks(count)
	}
}

// fit pads the data's range, and opens one that is a single value.
func (s *scale) fit() {
	low, high := s.transform(s.least), s.transform(s.most)
	margin := (high - low) * padding
	if margin <= 1e-9*math.Abs(high) || margin < 1/largest {
		margin = max(math.Abs(high)*0.1, 0.05)
	}
	s.low, s.high = low-margin, high+margin
	if !s.Log && low == 0 {
		s.low = 0
	}
	if s.Log {
		s.low, s.high = max(s.low, -301), min(s.high, 301)
	}
}

// linearTicks steps by 1, 2 or 5 times a power of ten, whichever gives nearest to
// count ticks. The cuts are about the geometric means of those steps.
func (s *scale) linearTicks(count float64) {
	low, high := s.value(0), s.value(1)
	rough := (high - low) / count
	step := math.Pow(10, math.Floor(math.Log10(rough)))
	switch ratio := rough / step; {
	case ratio > 7:
		step *= 10
	case ratio > 3:
		step *= 5
	case ratio > 1.4:
		step *= 2
	}
	first := math.Ceil(low/step - 1e-9)
	for i := 0.0; i < 3*count && (first+i)*step <= high+step*1e-9; i++ {
		s.addTick((first + i) * step)
	}
}

// logTicks marks the powers of ten, with steps between them where there is room.
func (s *scale) logTicks(count float64) {
	decades := s.high - s.low
	multiples := []float64{1}
	if 3*decades <= count*1.3 {
		multiples = []float64{1, 2, 5}
	} else if decades < 2.5 {
		multiples = []float64{1, 3}
	}
	stride := math.Ceil(decades / (count * 1.3))
	for power := math.Floor(s.low/stride) * stride; power <= s.high; power += stride {
		for _, m := range multiples {
			if at := power + math.Log10(m); at >= s.low-1e-9 && at <= s.high+1e-9 {
				s.addTick(m * math.Pow(10, power))
			}
		}
	}
}

// asinhTicks marks 0, ±1, ±3, ±10, ±30 and so on, which lie about evenly.
func (s *scale) asinhTicks() {
	values := []float64{0}
	for power := 1.0; power <= max(-s.Min, s.Max); power *= 10 {
		values = append(values, -power, power, -3*power, 3*power)
	}
	slices.Sort(values)
	for _, v := range values {
		if v >= s.Min && v <= s.Max {
			s.addTick(v)
		}
	}
}

func (s *scale) addTick(v float64) {
	text := format(v, 12)
	if s.Percent {
		text = format(100*v, 12) + "%"
	}
	s.ticks = append(s.ticks, tick{v, text})
}

// Number writes x to three significant digits, as a book would: −0.25, 1200, 3.1×10⁻⁸, ∞.
func Number(x float64) string { return format(x, 3) }

var superscripts = strings.NewReplacer(
	"-", "⁻", "0", "⁰", "1", "¹", "2", "²", "3", "³", "4", "⁴", "5", "⁵", "6", "⁶", "7", "⁷", "8", "⁸", "9", "⁹")

func format(x float64, digits int) string {
	switch {
	case math.IsNaN(x):
		return "–"
	case x < 0:
		return "−" + format(-x, digits)
	case x == 0:
		return "0"
	case math.IsInf(x, 1):
		return "∞"
	}
	scientific := strconv.FormatFloat(x, 'e', digits-1, 64)
	mantissa, exponent, _ := strings.Cut(scientific, "e")
	power, _ := strconv.Atoi(exponent)
	if power >= -3 && power < 5 {
		rounded, _ := strconv.ParseFloat(scientific, 64)
		return strconv.FormatFloat(rounded, 'f', -1, 64)
	}
	tens := "10" + superscripts.Replace(strconv.Itoa(power))
	mantissa = strings.TrimRight(strings.TrimRight(mantissa, "0"), ".")
	if mantissa == "1" {
		return tens
	}
	return mantissa + "×" + tens
}
