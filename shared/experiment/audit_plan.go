package experiment

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/internal/attack"
	"poisonlab/shared/internal/defense"
	"poisonlab/shared/internal/gate"
	"poisonlab/shared/internal/numeral"
	"poisonlab/shared/internal/stage/certifying"
)

// auditPlan is what an audit without a target will try. Its methods make the tasks.
type auditPlan struct {
	// spec is the owner's, with the options' range, and base is that settled against the data.
	spec Spec
	base setup

	// budgets rise, and defendedAt is the one at which the defenses are tried.
	budgets    []float64
	defendedAt float64
	defenses   []defense.Method

	// adaptive says that an attacker can search through each defense, and provable
	// that the victim has ceilings.
	adaptive, provable bool
}

var usualBudgets = []float64{0.01, 0.03, 0.05, 0.1}

// planAudit refuses bad input before any work.
func planAudit(ctx context.Context, spec Spec, options AuditOptions, env Env) (p auditPlan, err error) {
	if err := checkAuditSpec(spec, options); err != nil {
		return p, err
	}
	p.spec = options.restrict(spec)
	// This budget buys a point on any set, and the real ones are checked with their forecasts.
	const anyBudget = 1
	first, err := p.attack(canceling, true, anyBudget).Spec.Resolve()
	if err != nil {
		return p, err
	}
	if p.base, err = prepare(ctx, first, env, wholeRun); err != nil {
		return p, err
	}
	p.adaptive = !first.network() || first.Frozen
	p.provable = certifying.Refusal(p.base.whole, first.Frozen) == nil && !first.Replace && !first.Fractional
	if p.defenses, err = chooseDefenses(spec, options, p.base); err != nil {
		return p, err
	}
	p.budgets, p.defendedAt, err = chooseBudgets(spec, options, p.base.whole.Data.Train.Len())
	return p, err
}

func checkAuditSpec(s Spec, options AuditOptions) error {
	drop, target := advice.Drop, advice.Key("target")
	switch {
	case s.Attack != "" || s.Solver != "" || s.Cancel != nil || s.Poison != nil:
		return badInput("an audit without a target chooses its own attacks: drop %v, %v and %v, or use `poisonlab sweep`",
			drop("attack"), drop("solver"), drop("cancel"))
	case s.EpsW != 0 || s.TargetScale != 0 || s.TargetBudget != nil:
		return badInput("%v, %v and %v describe a target: give a %v too, or drop them", drop("eps_w"), drop("target_scale"), drop("target_budget"), target)
	case s.Retrain != nil && !*s.Retrain:
		return badInput("an audit without a target measures harm by retraining: drop %v", advice.Undo("retrain", false))
	case options.Gap != 0 || options.Seconds != 0:
		return badInput("%v and %v are for the bracket of a target: give a %v too, or drop them", drop("gap"), drop("time_limit"), target)
	default:
		return nil
	}
}

func chooseBudgets(spec Spec, options AuditOptions, rows int) (budgets []float64, defendedAt float64, err error) {
	budgets = slices.Clone(options.Budgets)
	if budgets == nil {
		// A small table gets at least one poison point, and no two budgets with the same number.
		n := float64(rows)
		for _, budget := range usualBudgets {
			if len(budgets) == 0 || math.Round(budget*n) > math.Round(budgets[len(budgets)-1]*n) {
				budgets = append(budgets, max(budget, 1/n))
			}
		}
	}
	if spec.Budget != nil {
		budgets = append(budgets, float64(*spec.Budget))
	}
	if len(budgets) == 0 {
		return nil, 0, badInput("an audit needs budgets: try %v", advice.Set("budgets", "1%,3%,10%"))
	}
	defendedAt = slices.Max(budgets)
	if spec.Budget != nil {
		defendedAt = float64(*spec.Budget)
	}
	return slices.Compact(slices.Sorted(slices.Values(budgets))), defendedAt, nil
}

func chooseDefenses(spec Spec, options AuditOptions, base setup) (chosen []defense.Method, err error) {
	wanted := options.Defenses
	if spec.Defense != "" {
		wanted = append(slices.Clip(wanted), spec.Defense)
	}
	for _, name := range wanted {
		if !slices.Contains(Choices("defense"), name) {
			return nil, badInput("there is no defense %q: choose among %s", name, strings.Join(Choices("defense"), ", "))
		}
	}
	for _, method := range defense.Methods {
		suits := !method.NeedsClasses || !base.whole.Regression()
		switch named := slices.Contains(wanted, method.Name); {
		case named && !suits:
			return nil, badInput("the %s defense needs classes, and %s has none: choose another", method.Name, base.whole.Data.Name)
		case named || wanted == nil && suits:
			chosen = append(chosen, method)
		}
	}
	return chosen, nil
}

// attacks has each audited attack at each budget: inside the range, and if it can
// leave the range, outside it too. Of two that do equal harm, the earlier is kept.
func (p auditPlan) attacks() (tasks []Task) {
	size := sizeOf(p.base.spec, p.base.whole.Data)
	for _, budget := range p.budgets {
		var inRange, unchecked []Task
		for _, method := range attack.Methods {
			if method.Audited == nil || !method.Audited(size) {
				continue
			}
			inRange = append(inRange, p.attack(method.Name, true, budget))
			if !method.Boxed {
				unchecked = append(unchecked, p.attack(method.Name, false, budget))
			}
		}
		tasks = slices.Concat(tasks, inRange, unchecked)
	}
	return tasks
}

// attack keeps the owner's data, model and training, with no defense.
func (p auditPlan) attack(name string, inRange bool, budget float64) Task {
	spec := p.spec
	spec.Attack, spec.Clip, spec.Budget = name, inRange, new(Share(budget))
	spec.Adaptive = false
	spec.Fractional = spec.Fractional && inRange
	if name != canceling {
		// The owner's steps are those of Gradient Canceling, and mean something else here.
		spec.Steps, spec.StepSize, spec.OptimizeLabels = 0, 0, false
	}
	where := "unchecked"
	if inRange {
		where = "inside the range"
	}
	title := fmt.Sprintf("%s %s, at %s", Describe("attack", name).Title, where, numeral.Share(budget))
	return Task{Kind: TaskRun, Spec: p.behind(spec, ""), Title: title}
}

// behind gives a Spec a defense, with the owner's keys for it.
func (p auditPlan) behind(spec Spec, name string) Spec { return withDefense(spec, name, p.spec) }

// withDefense gives a Spec a defense, and those of another Spec's keys that it takes.
func withDefense(spec Spec, name string, keys Spec) Spec {
	spec.Defense = name
	for _, key := range allKeys() {
		if key.Of != "defense" {
			continue
		}
		key.Set(&spec, nil)
		if spec.defenseMethod().Takes(key.Name) {
			key.Set(&spec, key.Get(keys))
		}
	}
	return spec
}

// replay repeats an attack behind a defense that it does not know of.
func (p auditPlan) replay(task Task, method defense.Method) Task {
	task.Spec = p.behind(task.Spec, method.Name)
	task.Title += ", through " + method.Title
	return task
}

// replaysInRange reports whether a defense also meets the worst plain attack inside the
// range. An attacker who knows a filter may still do best to ignore it, and the search
// does not always find that poison. Through a gate, the search is that attack's own.
func (p auditPlan) replaysInRange(method defense.Method) bool {
	return !p.adaptive || method.Gate == ""
}

// adapt is the attack that knows a defense. A decay of 0 keeps the owner's.
func (p auditPlan) adapt(method defense.Method, decay float64) Task {
	spec := p.withDecay(p.behind(p.attack(attack.AdaptiveName, true, p.defendedAt).Spec, method.Name), decay)
	// Like an auto target's, its steps are those of a search.
	spec.Steps, spec.TargetSteps = p.spec.TargetSteps, 0
	title := "An attacker who knows " + method.Title
	if decay != 0 {
		title += fmt.Sprintf(", with λ = %g", decay)
	}
	return Task{Kind: TaskRun, Spec: spec, Title: title}
}

// ceiling proves what no poison through a gate can do.
func (p auditPlan) ceiling(kind string, decay, budget float64) Task {
	spec := p.withDecay(p.behind(p.spec, kind), decay)
	spec.Budget = new(Share(budget))
	return Task{Kind: taskCeiling, Spec: spec, Title: fmt.Sprintf("The ceiling behind the %s gate, at %s", kind, numeral.Share(budget))}
}

// ceilings are for the model as it is, behind a range check. A frozen network has none,
// since its gate would be on the embeddings, and its attacks' range is on the inputs.
func (p auditPlan) ceilings() (tasks []Task) {
	if !p.provable || p.spec.Frozen {
		return nil
	}
	for _, budget := range p.budgets {
		tasks = append(tasks, p.ceiling(gate.Range, 0, budget))
	}
	return tasks
}

// withDecay changes λ, after which the model is no longer meant to match the owner's file.
func (p auditPlan) withDecay(spec Spec, decay float64) Spec {
	if decay == 0 {
		return spec
	}
	spec.WeightDecay = &decay
	if spec.Clean != "" && !spec.Frozen {
		spec.Compare = new(false)
	}
	return spec
}

// triesDecays is false for a frozen network that is trained here, whose features λ would change too.
func (p auditPlan) triesDecays() bool { return p.adaptive && (!p.spec.Frozen || p.spec.Clean != "") }

// recommends reports whether a defense could be recommended. Without an attacker who
// adapts that is only the range check, which the attacks inside the range do know of.
func (p auditPlan) recommends(method defense.Method) bool {
	return method.Gate == gate.Range || method.Gate != "" && p.adaptive
}

// small reports whether the models and the poison of every trial fit in memory together.
func (p auditPlan) small() bool {
	// A few dozen trials of this many float64 take a few hundred MB.
	const mostNumbers = 1e6
	train := p.base.whole.Data.Train
	poison := slices.Max(p.budgets) * float64(train.Len()) * float64(train.Width)
	return !p.spec.Frozen && poison+float64(p.base.whole.Net.Size) <= mostNumbers
}
