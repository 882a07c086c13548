package experiment

import (
	"slices"
	"time"

	"poisonlab/shared/internal/cost"
)

// estimator corrects a run's estimate from the time that its stages take.
type estimator struct {
	// stages names each of parts. The last part, writing the results, is no stage.
	stages []Stage
	parts  []cost.Part
	// told is the latest estimate that was announced.
	told Estimate

	// began is when the current stage did.
	began time.Time
	// first is the stage's first counted step, and firstAt its time.
	first   int
	firstAt time.Time
}

const (
	// quietSeconds is the least time between two estimates, and noteworthy the
	// least factor between them.
	quietSeconds, noteworthy = 3, 1.15
	// steadySeconds is how long a stage's steps are timed before their pace is trusted.
	steadySeconds = 2
)

// newEstimator is for a run whose data took loading seconds.
func newEstimator(plan cost.Plan, loading float64) *estimator {
	s := plan.Stages()
	e := &estimator{
		stages: []Stage{StageData, StageClean, StageTarget, StageThreshold, StageAttack, StageRetrain, StageDefense, StageCertify},
		told:   Estimate{Bytes: plan.Bytes()},
	}
	for _, seconds := range []float64{loading, s.Clean, s.Target, s.Threshold, s.Attack, s.Retrain, s.Defense, s.Ceiling, s.Writing} {
		e.parts = append(e.parts, cost.Part{Forecast: seconds})
		e.told.Seconds += seconds
	}
	return e
}

// revise takes in an event, given the seconds of the stages so far. It returns a new
// estimate if that is worth telling.
func (e *estimator) revise(event Event, timings map[string]float64, now time.Time) (Estimate, bool) {
	current := slices.Index(e.stages, event.Stage)
	if event.Kind == EventStart {
		e.began, e.firstAt = now, time.Time{}
	}
	if current < 0 || e.began.IsZero() || event.Kind != EventStart && event.Kind != EventProgress {
		return Estimate{}, false
	}
	revised := Estimate{Bytes: e.told.Bytes}
	for i, stage := range e.stages {
		e.parts[i].Spent = timings[string(stage)]
		if i == current {
			e.parts[i].Spent += now.Sub(e.began).Seconds()
		}
		revised.Spent += e.parts[i].Spent
	}
	revised.Seconds = cost.Revised(e.parts, current, e.left(event, now))
	change := max(revised.Seconds/e.told.Seconds, e.told.Seconds/revised.Seconds)
	if revised.Spent < e.told.Spent+quietSeconds || !(change >= noteworthy) {
		return Estimate{}, false
	}
	e.told = revised
	return revised, true
}

// left returns the seconds that a training has yet to take at its pace so far, or −1.
// The other stages may stop early or have several parts, so their steps do not tell.
func (e *estimator) left(event Event, now time.Time) float64 {
	if event.Kind != EventProgress || event.Message != "" || event.Stage != StageClean && event.Stage != StageRetrain {
		return -1
	}
	if e.firstAt.IsZero() || event.Step <= e.first {
		e.first, e.firstAt = event.Step, now
	}
	timed := now.Sub(e.firstAt).Seconds()
	if timed < steadySeconds {
		return -1
	}
	return timed * float64(event.Steps-event.Step) / float64(event.Step-e.first)
}
