package cost

import "testing"

func TestRevisedFollowsThePace(t *testing.T) {
	const unknown = -1
	for name, c := range map[string]struct {
		parts     []Part
		current   int
		left      float64
		low, high float64
	}{
		"on time":                    {[]Part{{40, 40}, {20, 5}, {40, 0}}, 1, unknown, 100, 100},
		"three times as slow":        {[]Part{{40, 120}, {20, 0}, {40, 0}}, 1, unknown, 260, 300},
		"the same, known from steps": {[]Part{{40, 12}, {20, 0}, {40, 0}}, 0, 108, 260, 300},
		"twice as fast":              {[]Part{{40, 20}, {20, 0}, {40, 0}}, 1, unknown, 50, 60},
		"a cached first stage":       {[]Part{{40, 0}, {20, 0}, {40, 0}}, 1, unknown, 60, 60},
		"a short stage is late":      {[]Part{{0.1, 1}, {60, 0}, {40, 0}}, 1, unknown, 101, 115},
		"the last stage overruns":    {[]Part{{40, 40}, {20, 20}, {40, 400}}, 2, unknown, 500, 700},
	} {
		if got := Revised(c.parts, c.current, c.left); got < c.low || got > c.high {
			t.Errorf("%s: %.1f s, want %g to %g", name, got, c.low, c.high)
		}
	}
}
