package session

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
	"poisonlab/shared/tensor"
)

func TestAResumedJobReplacesWhatItRepeats(t *testing.T) {
	step := func(n int, residual experiment.Number) experiment.Event {
		return experiment.Event{Kind: experiment.EventProgress, Stage: experiment.StageAttack, Step: n, Residual: &residual}
	}
	var log Log
	for _, event := range []experiment.Event{
		{Kind: experiment.EventFinish, Stage: experiment.StageClean, Message: "trained"},
		step(1, 9), step(5, 8), step(9, 7),
		{Kind: experiment.EventStart, Stage: experiment.StageClean},
		{Kind: experiment.EventProgress, Stage: experiment.StageClean, Message: "again"},
		{Kind: "from a newer server", Stage: experiment.StageAttack},
		step(4, 6), step(6, 5),
	} {
		log.apply(event)
	}
	if got := fmt.Sprint(log.Stage(experiment.StageAttack).Residual); got != "[{1 9} {4 6} {6 5}]" {
		t.Errorf("the curve is %s", got)
	}
	if clean := log.Stage(experiment.StageClean); !clean.Done || clean.Message != "trained" {
		t.Errorf("the clean stage is %+v", clean)
	}
}

func TestPicturesAreFewAndSpreadOut(t *testing.T) {
	const steps = 2000
	var log Log
	for step := range steps + 1 {
		log.apply(experiment.Event{Kind: experiment.EventPoison, Step: step, Poison: new(experiment.Snapshot)})
	}
	if n := len(log.Pictures); n != mostPictures || log.Pictures[0].Step != 0 || log.Pictures[n-1].Step != steps {
		t.Fatalf("the pictures are %v", log.Pictures)
	}
	for i, picture := range log.Pictures[1:] {
		if gap := picture.Step - log.Pictures[i].Step; gap > 3*steps/mostPictures {
			t.Errorf("%d steps before step %d have no picture", gap, picture.Step)
		}
	}
}

// The page cannot link the pipeline, so this holds its forecasts to real runs.
func TestALogForetellsTheResult(t *testing.T) {
	for _, spec := range []experiment.Spec{
		{Data: "or", Defense: "range"},
		{Data: "or", Attack: "label-flip"},
		{Data: "or", Retrain: new(false)},
	} {
		spec.Budget = new(experiment.Share(0.2))
		var log Log
		var stages []experiment.Stage
		outcome, err := experiment.Run(t.Context(), spec, experiment.Env{Device: tensor.NewReference32(), Emit: func(e experiment.Event) {
			log.apply(e)
			if e.Kind == experiment.EventStart {
				stages = append(stages, e.Stage)
			}
		}})
		if err != nil {
			t.Fatal(err)
		}
		want := outcome.Result
		if plan := Plan(want.Spec); !slices.Equal(plan, stages) {
			t.Errorf("the plan is %v, and the run went through %v", plan, stages)
		}
		if want.Defense != nil {
			want.PoisonedAccuracy = want.Defense.UndefendedAccuracy
		}
		figures := func(r *experiment.Result) string {
			return fmt.Sprint(r.Tau, r.CleanAccuracy, r.TargetAccuracy, r.PoisonedAccuracy)
		}
		if got := log.Result(protocol.Job{Spec: want.Spec}); figures(got) != figures(&want) || math.IsNaN(float64(got.CleanAccuracy)) {
			t.Errorf("the log gives %s, and the result %s", figures(got), figures(&want))
		}
	}
}
