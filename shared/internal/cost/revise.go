package cost

// Part is one stage of a run: its forecast and the time that it has had, in seconds.
type Part struct{ Forecast, Spent float64 }

const (
	// priorShare is how much of the whole forecast counts as having come true already,
	// so that a short first stage does not set the pace of all the others.
	priorShare = 0.1
	// A stage that took under cachedShare of its forecast was found in a cache, and
	// says nothing of the pace.
	cachedShare = 0.1
	// overrun is how much longer than it has had a late stage is expected to take.
	overrun = 1.3
)

// Revised returns the time of a whole run, of which parts[current] is under way and
// those before it are done. If that stage knows how much of it is left, left has those
// seconds, and is otherwise negative.
//
// Stages yet to come are scaled by the pace: the time taken so far, over its forecast.
func Revised(parts []Part, current int, left float64) float64 {
	var whole, spent, future float64
	var taken, expected float64 // by the stages that tell the pace
	for i, part := range parts {
		whole += part.Forecast
		spent += part.Spent
		if i < current && part.Spent >= cachedShare*part.Forecast {
			taken += part.Spent
			expected += part.Forecast
		}
		if i > current {
			future += part.Forecast
		}
	}
	prior := priorShare * whole
	pace, now := (taken+prior)/(expected+prior), parts[current]
	late := overrun*now.Spent > pace*now.Forecast
	switch {
	case left >= 0:
	case late:
		left = (overrun - 1) * now.Spent
	default:
		return spent - now.Spent + pace*(now.Forecast+future)
	}
	pace = (taken + now.Spent + left + prior) / (expected + now.Forecast + prior)
	return spent + left + pace*future
}
