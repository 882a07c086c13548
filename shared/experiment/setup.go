package experiment

import (
	"context"
	"slices"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/method"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/owner"
	"poisonlab/shared/internal/stage"
	"poisonlab/shared/internal/stage/certifying"
	"poisonlab/shared/tensor"
)

// extent is how far a run goes.
type extent int

const (
	wholeRun extent = iota
	upToThreshold
	upToCeiling
)

// setup is a Spec settled against its data: all that the stages start from. Nothing
// changes it once the data stage has ended.
type setup struct {
	// spec has every default filled in.
	spec   Spec
	extent extent

	// whole is the model as the Spec names it. Its Data is set, but not yet on the device.
	whole stage.Learner
	// device names where whole computes, and precision how.
	device, precision string
	given             givenInputs
	// allowance is what the budget buys, and targetAllowance what the target is made for.
	allowance, targetAllowance stage.Allowance
}

// givenInputs are what the Spec brings, instead of having a stage make it.
type givenInputs struct {
	clean, target []float64
	poison        dataset.Points
	// owner describes clean, for a run that checks it. notes and warnings are about the files.
	owner    *owner.Model
	notes    []string
	warnings []advice.Text
}

// prepare reads and checks everything that a run needs, so that bad input is refused
// before any work. It computes nothing.
func prepare(ctx context.Context, spec Spec, env Env, extent extent) (setup, error) {
	s := setup{spec: spec, extent: extent}
	if extent == upToThreshold && !spec.attackMethod().Targeted {
		return s, badInput("the %s attack has no target, and so no threshold: drop %v", spec.Attack, advice.Drop("attack"))
	}
	data, files, err := findInputs(ctx, &s.spec, env, extent)
	if err != nil {
		return s, err
	}
	loss, err := chooseLoss(&s.spec, data)
	if err != nil {
		return s, err
	}
	net, given, err := buildModel(&s.spec, &files, data)
	if err != nil {
		return s, err
	}
	s.given = given
	classWeights, err := classWeightsOf(s.spec, data)
	if err != nil {
		return s, err
	}
	if s.allowance, s.targetAllowance, err = buyPoison(s.spec, data, extent); err != nil {
		return s, err
	}
	judged, err := chooseMetric(&s.spec, data)
	if err != nil {
		return s, err
	}
	s.whole = stage.Learner{
		Problem: engine.Problem{
			Net: net, Loss: loss, Decay: *s.spec.WeightDecay, ClassWeights: classWeights,
			ChunkBytes: int64(s.spec.MemoryMB) << 20, Interrupted: ctx.Err,
		},
		Recipe: s.spec.recipe(), Data: data, Metric: judged, Replaced: s.allowance.Replaced, Watched: env.Emit != nil,
	}
	if err := checkAgainstData(&s.spec, data, net); err != nil {
		return s, err
	}
	if s.spec.Poison != nil {
		if s.given.poison, err = pointsOf("poison", s.spec.Poison, data.Train.Width, s.whole.LabelClasses()); err != nil {
			return s, err
		}
	}
	if extent == upToCeiling {
		if err := certifying.Refusal(s.whole, s.spec.Frozen); err != nil {
			return s, err
		}
	}
	s.chooseDevice(env.Device)
	return s, nil
}

// smallProblem is the size, in features times outputs, up to which float64 and
// plain loops are quick enough, and give the browser's very results.
const smallProblem = 50_000

func (s *setup) chooseDevice(offered tensor.Device) {
	p := &s.whole.Problem
	small := !s.spec.network() && s.whole.Data.Train.Len()*p.Net.Params <= smallProblem
	p.Float64 = offered == nil || small && !strings.HasPrefix(s.spec.Device, "cuda")
	if p.Float64 {
		p.Device, s.device = tensor.NewReference64(), "cpu"
	} else {
		p.Device, s.device = offered, offered.Name()
	}
	s.precision = setPrecision(*p, s.spec)
}

// checkAgainstData refuses what only the data and the model could show to be
// wrong, and fills in the last defaults.
func checkAgainstData(s *Spec, data *dataset.Dataset, net *model.Net) (err error) {
	if s.Augment != nil && *s.Augment && !data.IsImage() {
		return badInput("%v crops and flips images, and %s is a table: drop it", advice.Drop("augment"), data.Name)
	}
	if s.defenseMethod().NeedsClasses && data.Classes == nil {
		return badInput("the %s defense needs classes, and %s has none: choose another %v", s.Defense, data.Name, advice.Key("defense"))
	}
	size := sizeOf(*s, data)
	fillMethodKeys(s, func(key method.Key) float64 {
		if key.DefaultFor == nil {
			return 0
		}
		return key.DefaultFor(size)
	})
	s.Cancel, err = tensorsToCancel(*s, net)
	return err
}

func sizeOf(s Spec, data *dataset.Dataset) method.Size {
	return method.Size{Rows: data.Train.Len(), Network: s.network() && !s.Frozen}
}

// tensorsToCancel checks the Spec's names, and puts the first tensor's for "first".
func tensorsToCancel(s Spec, net *model.Net) (names []string, err error) {
	var trained []string
	for _, t := range net.Tensors {
		if t.Trained() {
			trained = append(trained, t.Name)
		}
	}
	for _, name := range s.Cancel {
		if name == "first" {
			name = trained[0]
		}
		if !slices.Contains(trained, name) {
			return nil, badInput("the %s model has no tensor %q to cancel: choose first, or among %s", s.Model, name, strings.Join(trained, ", "))
		}
		names = append(names, name)
	}
	return names, nil
}

// What the run will do.

func (s setup) trainsClean() bool {
	return s.extent == wholeRun || s.given.target == nil || s.spec.Frozen
}
func (s setup) targets() bool  { return s.extent != upToCeiling && s.spec.attackMethod().Targeted }
func (s setup) attacks() bool  { return s.extent == wholeRun }
func (s setup) retrains() bool { return s.attacks() && *s.spec.Retrain }
func (s setup) defends() bool  { return s.retrains() && s.spec.Defense != none }

// checksClean reports whether the run trains a clean model to hold against the given one.
func (s setup) checksClean() bool { return s.given.clean != nil && s.spec.retrainsClean(s.extent) }

// inFeatures reports whether the poison is made of a frozen network's embeddings.
func (s setup) inFeatures() bool { return s.spec.Frozen && s.spec.Solver == exactSolver }

// budget is as realised: the poison's mass over that of the clean points which stay.
func (s setup) budget() float64 { return s.allowance.Mass / s.whole.Kept.Mass() }
