package bilevel

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
)

// Spread is where the clean rows lie, as the attacker sees them.
type Spread struct {
	// Centre is their mean, and Radius their root mean square distance from it.
	Centre []float64
	Radius float64
	// scales has each feature's deviation, or the mean deviation if that is larger.
	scales []float64
}

// SpreadOf measures a sample of rows.
func SpreadOf(rows engine.Set, seed uint64) Spread {
	// This many rows give the radius to a few percent, and it is only a yardstick.
	const enough = 2000
	rows, _ = rows.Split(enough, engine.Random(seed, "spread", 0))
	s := Spread{Centre: make([]float64, rows.Width), scales: make([]float64, rows.Width)}
	x := make([]float64, rows.Width)
	for i := range rows.Len() {
		rows.Row(x, i)
		// Welford's update, which keeps the digits of a column with a large offset.
		share := 1 / float64(i+1)
		for j, value := range x {
			offset := value - s.Centre[j]
			s.Centre[j] += share * offset
			s.scales[j] += (1 - share) * offset * offset
		}
	}
	for j, squares := range s.scales {
		s.scales[j] = math.Sqrt(squares / float64(rows.Len()))
	}
	s.Radius = floats.Norm(s.scales, 2)
	mean := floats.Sum(s.scales) / float64(rows.Width)
	if mean == 0 {
		mean = 1
	}
	for j, deviation := range s.scales {
		s.scales[j] = max(deviation, mean)
	}
	return s
}
