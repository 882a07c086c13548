package experiment

import (
	"context"
	"errors"
	"math"
	"time"

	"poisonlab/shared/advice"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/stage"
	"poisonlab/shared/tensor"
)

// recorder is a run's link to its Env. It turns what stages say into Events, and
// keeps their warnings and times.
type recorder struct {
	ctx context.Context //nolint:containedctx // a recorder lives for one call
	env Env

	stage    Stage
	timings  map[string]float64
	warnings []advice.Text

	// These are set once the data is known.
	device     tensor.Device
	monitor    progress.Monitor
	timingsKey string
	estimator  *estimator
}

func newRecorder(ctx context.Context, env Env) *recorder {
	return &recorder{ctx: ctx, env: env, timings: map[string]float64{}}
}

// savedTimings is the time of a paused run's earlier parts.
type savedTimings struct{ Seconds map[string]float64 }

// attach starts the monitor, whose checkpoints go under key.
func (r *recorder) attach(device tensor.Device, key string) {
	r.device, r.timingsKey = device, key+"-timings"
	r.monitor = progress.New(progress.Hooks{
		Failed: r.failed, Pause: r.env.Pause, Store: r.env.Checkpoints,
		Report: func(u progress.Update) {
			r.emit(Event{
				Kind: EventProgress, Message: u.Label, Step: u.Step, Steps: u.Steps,
				Loss: measured(&u.Loss), Residual: measured(&u.Residual), Accuracy: measured(&u.Accuracy),
			})
		},
	}, key)
	var earlier savedTimings
	if r.env.Checkpoints != nil && r.env.Checkpoints.Load(r.timingsKey, &earlier) {
		for name, seconds := range earlier.Seconds {
			r.timings[name] += seconds
		}
	}
}

// summarized is the output of a stage.
type summarized interface{ Summarize() stage.Summary }

// perform runs one stage between its start and finish events. Any announce makes
// an event of its output.
func perform[In any, Out summarized](r *recorder, name Stage, work func(progress.Monitor, In) (Out, error), in In, announce ...func(Out) Event) (Out, error) {
	r.stage = name
	r.emit(Event{Kind: EventStart})
	start := time.Now()
	out, err := work(r.monitor.Part(string(name)), in)
	r.timings[string(name)] += time.Since(start).Seconds()
	if failure := r.failed(); failure != nil {
		return out, failure
	}
	if errors.Is(err, ErrPaused) {
		if failure := r.env.Checkpoints.Save(r.timingsKey, &savedTimings{r.timings}); failure != nil {
			return out, failure
		}
	}
	if err != nil {
		return out, err
	}
	summary := out.Summarize()
	for _, warning := range summary.Warnings {
		r.warn(warning)
	}
	for _, event := range announce {
		r.emit(event(out))
	}
	r.emit(Event{Kind: EventFinish, Message: summary.Message, Accuracy: measured(summary.Accuracy), Residual: measured(summary.Residual)})
	return out, nil
}

// failed returns why nothing computed from now on can be trusted.
func (r *recorder) failed() error {
	if err := r.ctx.Err(); err != nil || r.device == nil {
		return err
	}
	return r.device.Err()
}

// emit passes an event on, and after it any correction of the estimate.
func (r *recorder) emit(e Event) {
	if r.env.Emit == nil {
		return
	}
	e.Stage = r.stage
	r.env.Emit(e)
	if r.estimator == nil {
		return
	}
	if revised, changed := r.estimator.revise(e, r.timings, time.Now()); changed {
		r.env.Emit(Event{Kind: EventEstimate, Stage: r.stage, Estimate: new(revised)})
	}
}

func (r *recorder) warn(warning advice.Text) {
	r.warnings = append(r.warnings, warning)
	r.emit(Event{Kind: EventWarning, Message: warning.Plain})
}

// sign adds the warnings and the times to a Result that is otherwise whole.
func (r *recorder) sign(result *Result) {
	result.Version = r.env.Version
	for _, warning := range r.warnings {
		result.Warnings = append(result.Warnings, warning.Plain)
		result.Advice = advice.Merge(result.Advice, warning.Advice...)
	}
	total := 0.0
	for _, seconds := range r.timings {
		total += seconds
	}
	result.Timings = r.timings
	result.Timings["total"] = total
}

func measured(x *float64) *Number {
	if x == nil || math.IsNaN(*x) {
		return nil
	}
	return new(Number(*x))
}
