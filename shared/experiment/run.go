package experiment

import (
	"context"
	"fmt"
	"slices"
	"time"

	"poisonlab/shared/advice"
	"poisonlab/shared/internal/audit"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/stage"
	"poisonlab/shared/internal/stage/bracketing"
	"poisonlab/shared/internal/stage/defending"
	"poisonlab/shared/internal/stage/poisoning"
	"poisonlab/shared/internal/stage/targeting"
	"poisonlab/shared/internal/stage/training"
	"poisonlab/shared/internal/verdict"
	"poisonlab/shared/tensor"
)

// Run carries out an experiment. A verdict against the attack is no error.
func Run(ctx context.Context, spec Spec, env Env) (*Outcome, error) {
	return run(ctx, spec, env, wholeRun)
}

// RunThreshold stops after the threshold. It trains nothing if the target is given.
func RunThreshold(ctx context.Context, spec Spec, env Env) (*Outcome, error) {
	return run(ctx, spec, env, upToThreshold)
}

func run(ctx context.Context, spec Spec, env Env, extent extent) (*Outcome, error) {
	r := newRecorder(ctx, env)
	var arena engine.Arena
	defer arena.Release()
	in, err := load(r, spec, extent, &arena)
	if err != nil {
		return nil, err
	}
	made, err := runStages(r, in)
	if err != nil {
		return nil, err
	}
	outcome := outcomeOf(in.setup, made)
	if proof, proven := boundClippedRun(r, in.setup, made); proven {
		recordProof(outcome, proof, made.victim)
	}
	if err := r.failed(); err != nil {
		return nil, err
	}
	figures := figuresOf(in.setup, made, &outcome.Result)
	if err := diagnose(r, made, &figures, &outcome.Result); err != nil {
		return nil, err
	}
	reason := verdict.Judge(figures)
	outcome.Result.conclude(reason, verdict.Explain(reason, figures))
	r.sign(&outcome.Result)
	return outcome, nil
}

// loaded is the output of the data stage: a setup whose data is in the arena.
type loaded struct {
	stage.Summary
	setup
	cache cache
	arena *engine.Arena
}

// load is the data stage. The caller releases the arena.
func load(r *recorder, spec Spec, extent extent, arena *engine.Arena) (loaded, error) {
	spec, err := spec.Resolve()
	if err != nil {
		return loaded{}, err
	}
	return perform(r, StageData, func(_ progress.Monitor, spec Spec) (in loaded, err error) {
		start := time.Now()
		if in.setup, err = prepare(r.ctx, spec, r.env, extent); err != nil {
			return in, err
		}
		for _, note := range in.given.notes {
			r.emit(Event{Kind: EventNote, Message: note})
		}
		in.cache = newCache(in.setup, r.env)
		r.attach(in.whole.Device, in.cache.checkpoints())
		if r.estimator, err = forecast(in.setup, in.cache, r.env, start); err != nil {
			return in, err
		}
		r.emit(Event{Kind: EventEstimate, Estimate: new(r.estimator.told)})

		in.arena = arena
		arena.Device = in.whole.Device
		if in.whole, err = in.whole.WithData(arena, in.whole.Data); err != nil {
			return in, err
		}
		in.whole.ChunkBytes, err = settleChunks(r.monitor, in.whole.Problem)
		in.Summary = describeData(in.setup)
		return in, err
	}, spec)
}

func describeData(s setup) stage.Summary {
	data := s.whole.Data
	summary := stage.Summary{
		Message:  fmt.Sprintf("%s: %d training and %d test points", data.Name, data.Train.Len(), data.Test.Len()),
		Warnings: slices.Concat(unusedKeys(s.spec), precisionWarnings(s), s.given.warnings),
	}
	for class, name := range data.Classes {
		if !slices.Contains(data.Train.Labels, float64(class)) {
			summary.Warn("No training point has the class %q, so the model cannot learn it; raise %v, or check the labels.", name, advice.Key("limit"))
			break
		}
	}
	return summary
}

// products are the outputs of the stages. One that did not run leaves its figures NaN.
type products struct {
	victim    stage.Victim
	clean     stage.Model
	given     *training.Given
	target    targeting.Target
	threshold targeting.Threshold
	poison    poisoning.Poison
	retrained stage.Model
	defended  *defending.Defended
}

// final is the model that the victim is left with.
func (p products) final() stage.Model {
	if p.defended != nil {
		return p.defended.Poisoned
	}
	return p.retrained
}

// runStages takes the stages after the data, each from the outputs of those before it.
func runStages(r *recorder, in loaded) (products, error) {
	p := products{
		victim: stage.Unfrozen(in.whole), clean: stage.NoModel(), retrained: stage.NoModel(),
		target: targeting.None(), threshold: targeting.NoThreshold(), poison: poisoning.None(),
	}
	var err error
	if in.trainsClean() {
		clean, err := perform(r, StageClean, training.TrainClean, cleanInput(in))
		if err != nil {
			return p, err
		}
		p.victim, p.clean, p.given = clean.Victim, clean.Model, clean.Given
	}
	if in.targets() {
		if p.target, err = perform(r, StageTarget, targeting.Make, targetInput(in, p)); err != nil {
			return p, err
		}
		if p.threshold, err = perform(r, StageThreshold, targeting.FindThreshold, thresholdInput(in, p), thresholdEvent); err != nil {
			return p, err
		}
	}
	if in.attacks() {
		view := newPoisonView(r, p.victim.Attacked(), in.spec.Steps)
		if p.poison, err = perform(r, StageAttack, poisoning.Craft, poisonInput(in, p, view), view.finalEvent); err != nil {
			return p, err
		}
	}
	if in.retrains() {
		retrained, err := perform(r, StageRetrain, training.Retrain, retrainInput(p))
		if err != nil {
			return p, err
		}
		p.retrained = retrained.Model
	}
	r.monitor = r.monitor.Part(in.cache.defenseCheckpoints())
	if in.defends() {
		defended, err := perform(r, StageDefense, defending.Defend, defenseInput(in, p))
		if err != nil {
			return p, err
		}
		p.defended = &defended
	}
	return p, nil
}

// boundClippedRun proves what it can about a clipped linear attack that fell short.
func boundClippedRun(r *recorder, s setup, p products) (proof audit.Proof, proven bool) {
	// Given poison's real labels are not clipped.
	strayLabels := s.spec.Attack == given && s.whole.Loss == tensor.Squared
	// Poison that cancels the gradient to within the tolerance has answered the question.
	canceled := p.poison.Residual <= verdict.LinearCanceled
	if !s.spec.Clip || s.spec.network() || !s.targets() || strayLabels || canceled {
		return proof, false
	}
	start := time.Now()
	proof, err := bracketing.Prove(r.monitor, p.victim.Learner, p.target.Theta)
	r.timings[string(StageThreshold)] += time.Since(start).Seconds()
	return proof, err == nil
}
