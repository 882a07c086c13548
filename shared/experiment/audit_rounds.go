package experiment

import (
	"context"
	"math"
	"slices"
	"time"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/defense"
	"poisonlab/shared/internal/survey"
)

// rounds does an audit's tasks, a Batch at a time, and reports them as one stage.
type rounds struct {
	ctx context.Context //nolint:containedctx // it lives for one call
	env Env

	start time.Time
	// steps and forecast count the audit's tasks and their seconds. done and spent are
	// the part of each that has ended.
	steps, done     int
	forecast, spent float64
	estimate        Estimate
	// forecasts has the seconds of each expected task, by its title.
	forecasts map[string]float64
}

func newRounds(ctx context.Context, env Env) *rounds {
	env.LoadData = loadOnce(env.LoadData)
	return &rounds{ctx: ctx, env: env, start: time.Now(), forecasts: map[string]float64{}}
}

type loader = func(context.Context, Spec) (*dataset.Dataset, error)

// loadOnce lets an audit's tasks share one copy of the data.
func loadOnce(load loader) loader {
	if load == nil {
		return nil
	}
	var data *dataset.Dataset
	return func(ctx context.Context, spec Spec) (_ *dataset.Dataset, err error) {
		if data == nil {
			data, err = load(ctx, spec)
		}
		return data, err
	}
}

func (r *rounds) emit(e Event) {
	if r.env.Emit != nil {
		e.Stage = StageAudit
		r.env.Emit(e)
	}
}

// expectedTasks stands for all the tasks of a plan. Those of its later rounds depend on
// results, so they are represented by others of the same cost.
func (p auditPlan) expectedTasks() []Task {
	tasks := slices.Concat(p.attacks(), p.ceilings())
	for _, method := range p.defenses {
		tasks = append(tasks, p.replay(p.attack(canceling, false, p.defendedAt), method))
		if p.adaptive {
			tasks = append(tasks, p.adapt(method, 0))
		}
		if p.replaysInRange(method) {
			tasks = append(tasks, p.replay(p.attack(canceling, true, p.defendedAt), method))
		}
	}
	gates := slices.DeleteFunc(slices.Clone(p.defenses), func(m defense.Method) bool { return !p.recommends(m) })
	if len(gates) == 0 {
		return tasks
	}
	last := gates[len(gates)-1]
	if p.triesDecays() {
		for _, decay := range survey.Decays(p.base.whole.Decay) {
			tasks = append(tasks, p.adapt(last, decay))
		}
	}
	if p.provable {
		tasks = append(tasks, p.ceiling(last.Name, 0, p.defendedAt))
	}
	return tasks
}

// announce checks each task against the data and the memory, and estimates the whole audit.
func (r *rounds) announce(tasks []Task) error {
	type plainAttack struct {
		name   string
		clip   bool
		budget Share
	}
	longest, made := 0.0, map[plainAttack]float64{}
	for _, task := range tasks {
		estimate, err := task.forecast(r.ctx, r.env)
		if err != nil {
			return err
		}
		// A replay finds its attack among the checkpoints, and pays only for its defense.
		switch attack := (plainAttack{task.Spec.Attack, task.Spec.Clip, *task.Spec.Budget}); {
		case task.Kind == TaskRun && task.Spec.Defense == "":
			made[attack] = estimate.Seconds
		case task.Kind == TaskRun && r.env.Checkpoints != nil:
			estimate.Seconds = max(estimate.Seconds-made[attack], 0)
		}
		r.forecasts[task.Title] = estimate.Seconds
		r.forecast += estimate.Seconds
		r.estimate.Bytes = max(r.estimate.Bytes, estimate.Bytes)
		// A long task has the machine to itself, and the others share it.
		if estimate.Seconds > longTask {
			r.estimate.Seconds += estimate.Seconds
		} else {
			r.estimate.Seconds += estimate.Seconds / float64(max(r.env.Parallel, 1))
		}
		longest = max(longest, estimate.Seconds)
	}
	r.steps = len(tasks)
	r.estimate.Seconds = max(r.estimate.Seconds, longest) + time.Since(r.start).Seconds()
	r.emit(Event{Kind: EventEstimate, Estimate: new(r.estimate)})
	return nil
}

// run does one round. keep hears of each Outcome, of which it may hold on to some.
func (r *rounds) run(tasks []Task, keep func(task int, o *Outcome)) ([]Result, error) {
	return Batch{
		Tasks: tasks,
		Watch: func(i int, e Event) {
			if e.Kind == EventStart && e.Stage == StageData {
				r.emit(Event{Kind: EventProgress, Step: r.done, Steps: r.steps, Message: tasks[i].Title})
			}
		},
		Done: func(i int, o *Outcome, err error) error {
			if err != nil {
				return err
			}
			keep(i, o)
			r.done = min(r.done+1, r.steps)
			seconds, expected := r.forecasts[tasks[i].Title]
			if !expected {
				seconds = r.forecast / float64(r.steps)
			}
			r.spent += seconds
			r.revise()
			return nil
		},
	}.Run(r.ctx, r.env)
}

// revise scales the estimate by how long the tasks so far took, against their forecasts.
func (r *rounds) revise() {
	// Under a fifth of the work says little about the rest, and a small change is no news.
	const enough, noteworthy, quietSeconds = 0.2, 1.15, 3
	share, elapsed := min(r.spent/r.forecast, 1), time.Since(r.start).Seconds()
	if !(share >= enough) || elapsed < r.estimate.Spent+quietSeconds {
		return
	}
	if seconds := elapsed / share; math.Abs(math.Log(seconds/r.estimate.Seconds)) >= math.Log(noteworthy) {
		r.estimate.Seconds, r.estimate.Spent = seconds, elapsed
		r.emit(Event{Kind: EventEstimate, Estimate: new(r.estimate)})
	}
}

// whole returns a task's Outcome with its data and models, doing the task again if it
// ran elsewhere or before a pause.
func (r *rounds) whole(task Task, kept *Outcome) (*Outcome, error) {
	if kept != nil && kept.Data != nil {
		return kept, nil
	}
	env := r.env
	env.Emit = nil
	return task.Do(r.ctx, env)
}
