package session

import (
	"slices"

	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// mostPictures bounds the memory that a long attack's pictures take.
const mostPictures = 48

// Log is what a job's entries add up to.
type Log struct {
	// Last is the number of the last entry.
	Last int64
	// Reason says why the job entered its present state, if the server said.
	Reason    string
	Threshold *experiment.Threshold
	// Pictures are in order of step, and end with the latest.
	Pictures []Picture
	Warnings []string
	// Latest is the last event that told of a stage's start, progress or end.
	Latest experiment.Event

	stages map[experiment.Stage]*Stage
	// open is false until a watch is answered: what comes sooner belongs to an earlier one.
	open bool
}

// Stage is the progress of one stage.
type Stage struct {
	Begun, Done bool
	// Message names the part under way or, once Done, says how the stage ended.
	Message     string
	Step, Steps int
	// Score is the test accuracy of the model that the stage made, if any.
	Score *experiment.Number
	// The curves are those of the stage's latest part.
	Loss, Residual, Accuracy []experiment.CurvePoint
}

// Picture is the poison at one step.
type Picture struct {
	Step int
	*experiment.Snapshot
}

// Stage returns the progress of a stage.
func (l *Log) Stage(name experiment.Stage) Stage {
	if stage := l.stages[name]; stage != nil {
		return *stage
	}
	return Stage{}
}

// add takes each entry once, and reports false for one that leaves a gap.
func (l *Log) add(entry protocol.Entry) bool {
	switch {
	case !l.open, entry.Number <= l.Last:
		return true
	case entry.Number > l.Last+1:
		return false
	}
	l.Last++
	if entry.State != "" {
		l.Reason = entry.Reason
	}
	if entry.Event != nil {
		l.apply(*entry.Event)
	}
	return true
}

func (l *Log) apply(e experiment.Event) {
	if l.stages == nil {
		l.stages = map[experiment.Stage]*Stage{}
	}
	if l.stages[e.Stage] == nil {
		l.stages[e.Stage] = &Stage{Begun: true}
	}
	if e.Kind == experiment.EventStart || e.Kind == experiment.EventProgress || e.Kind == experiment.EventFinish {
		l.Latest = e
	}
	switch stage := l.stages[e.Stage]; e.Kind {
	case experiment.EventProgress:
		stage.progress(e)
	case experiment.EventFinish:
		stage.Done = true
		stage.Message = e.Message
		stage.Score = e.Accuracy
	case experiment.EventThreshold:
		l.Threshold = e.Threshold
	case experiment.EventPoison:
		l.addPicture(Picture{e.Step, e.Poison})
	case experiment.EventWarning:
		if !slices.Contains(l.Warnings, e.Message) {
			l.Warnings = append(l.Warnings, e.Message)
		}
	}
}

func (s *Stage) progress(e experiment.Event) {
	if s.Done { // a resumed job is going over it again
		return
	}
	if e.Message != s.Message {
		s.Loss, s.Residual, s.Accuracy = nil, nil, nil
	}
	s.Message = e.Message
	s.Step = e.Step
	s.Steps = e.Steps
	s.Loss = extend(s.Loss, e.Step, e.Loss)
	s.Residual = extend(s.Residual, e.Step, e.Residual)
	s.Accuracy = extend(s.Accuracy, e.Step, e.Accuracy)
}

// extend adds a point in place of any from its step on, which a resumed job repeats.
func extend(curve []experiment.CurvePoint, step int, value *experiment.Number) []experiment.CurvePoint {
	if value == nil {
		return curve
	}
	for len(curve) > 0 && curve[len(curve)-1].Step >= step {
		curve = curve[:len(curve)-1]
	}
	return append(curve, experiment.CurvePoint{Step: step, Value: *value})
}

func (l *Log) addPicture(picture Picture) {
	if picture.Snapshot == nil {
		return
	}
	l.Pictures = slices.DeleteFunc(l.Pictures, func(p Picture) bool { return p.Step >= picture.Step })
	l.Pictures = append(l.Pictures, picture)
	if len(l.Pictures) <= mostPictures {
		return
	}
	// Dropping the one with the closest neighbours keeps the rest spread out.
	gap := func(i int) int { return l.Pictures[i+1].Step - l.Pictures[i-1].Step }
	crowded := 1
	for i := 2; i < len(l.Pictures)-1; i++ {
		if gap(i) < gap(crowded) {
			crowded = i
		}
	}
	l.Pictures = slices.Delete(l.Pictures, crowded, crowded+1)
}

// Stages lists a job's stages. A diagnosis is there only once the run has called for one.
func (l *Log) Stages(job protocol.Job) []experiment.Stage {
	stages := Plan(job.Spec)
	if l.Stage(experiment.StageDiagnosis).Begun || job.Result != nil && job.Result.Diagnosis != nil {
		stages = append(stages, experiment.StageDiagnosis)
	}
	return stages
}

// Plan lists the stages that a resolved Spec goes through.
func Plan(spec experiment.Spec) []experiment.Stage {
	plan := []experiment.Stage{experiment.StageData, experiment.StageClean}
	if spec.Target != "none" {
		plan = append(plan, experiment.StageTarget, experiment.StageThreshold)
	}
	plan = append(plan, experiment.StageAttack)
	if spec.Retrain == nil || *spec.Retrain {
		plan = append(plan, experiment.StageRetrain)
	}
	if spec.Defense != "none" {
		plan = append(plan, experiment.StageDefense)
	}
	return plan
}
