package experiment

import (
	"testing"
	"time"

	"poisonlab/shared/internal/cost"
)

// A training that was forecast to take 10 s takes 100 steps of a second each.
func TestEstimatesAreCorrectedFromATrainingsPace(t *testing.T) {
	e := &estimator{
		stages: []Stage{StageClean, StageRetrain}, parts: []cost.Part{{Forecast: 10}, {Forecast: 10}, {}},
		told: Estimate{Seconds: 20, Bytes: 7},
	}
	start := time.Unix(0, 0)
	e.revise(Event{Kind: EventStart, Stage: StageClean}, nil, start)
	var told []Estimate
	for step := 1; step <= 100; step++ {
		event := Event{Kind: EventProgress, Stage: StageClean, Step: step, Steps: 100}
		if revised, changed := e.revise(event, nil, start.Add(time.Duration(step)*time.Second)); changed {
			told = append(told, revised)
		}
	}
	if len(told) != 1 || told[0].Spent > 5 || told[0].Seconds < 170 || told[0].Seconds > 200 || told[0].Bytes != 7 {
		t.Errorf("got %v, want one early correction to nearly 200 s", told)
	}
}
