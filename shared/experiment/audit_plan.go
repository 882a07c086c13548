package experiment

import (
	"context"
	"math"
	"slices"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/defense"
)

// plan refuses bad input before any work. It returns the budgets, each rounded to
// whole points, and the one at which to try the defenses.
func (s *surveyor) plan() (budgets []float64, defendedAt float64, err error) {
	if err := s.checkSpec(); err != nil {
		return nil, 0, err
	}
	// The sub-runs are silent, and share one copy of the data.
	env := s.env
	env.Emit, env.LoadData = nil, loadOnce(env.LoadData)
	first, err := s.specFor(tactics[0], 1).Resolve()
	if err != nil {
		return nil, 0, err
	}
	s.trialEnv = env
	if s.data, err = findData(s.ctx, &first, env); err != nil {
		return nil, 0, err
	}
	if err := s.chooseDefenses(); err != nil {
		return nil, 0, err
	}
	budgets = slices.Clone(s.Options.Budgets)
	if budgets == nil {
		// A small table gets at least one poison point.
		n := float64(s.data.Train.Len())
		for _, budget := range []float64{0.01, 0.03, 0.05, 0.1} {
			if len(budgets) == 0 || math.Round(budget*n) > math.Round(budgets[len(budgets)-1]*n) {
				budgets = append(budgets, max(budget, 1/n))
			}
		}
	}
	if s.Spec.Budget != nil {
		budgets = append(budgets, float64(*s.Spec.Budget))
	}
	if len(budgets) == 0 {
		return nil, 0, badInput("an audit needs budgets: try %v", advice.Set("budgets", "1%,3%,10%"))
	}
	if defendedAt = slices.Max(budgets); s.Spec.Budget != nil {
		defendedAt = float64(*s.Spec.Budget)
	}
	budgets = slices.Compact(slices.Sorted(slices.Values(budgets)))
	return budgets, defendedAt, s.forecast(budgets, env)
}

type loader = func(context.Context, Spec) (*dataset.Dataset, error)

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

func (s *surveyor) checkSpec() error {
	drop := advice.Drop
	switch spec := s.Spec; {
	case spec.Attack != "" || spec.Solver != "" || spec.Cancel != nil || spec.Poison != nil:
		return badInput("an audit without a target chooses its own attacks: drop %v, %v and %v, or use `poisonlab sweep`", drop("attack"), drop("solver"), drop("cancel"))
	case spec.EpsW != 0 || spec.TargetScale != 0 || spec.TargetBudget != nil:
		return badInput("%v, %v and %v describe a target: give a %v too, or drop them", drop("eps_w"), drop("target_scale"), drop("target_budget"), advice.Key("target"))
	case spec.Retrain != nil && !*spec.Retrain:
		return badInput("an audit without a target measures harm by retraining: drop %v", advice.Undo("retrain", false))
	case s.Options.Gap != 0 || s.Options.Seconds != 0:
		return badInput("%v and %v are for the bracket of a target: give a %v too, or drop them", drop("gap"), drop("time_limit"), advice.Key("target"))
	default:
		return nil
	}
}

func (s *surveyor) chooseDefenses() error {
	wanted := s.Options.Defenses
	if s.Spec.Defense != "" {
		wanted = append(slices.Clip(wanted), s.Spec.Defense)
	}
	for _, name := range wanted {
		if !slices.Contains(Choices("defense"), name) {
			return badInput("there is no defense %q: choose among %s", name, strings.Join(Choices("defense"), ", "))
		}
	}
	unmeasured := Number(math.NaN())
	for _, method := range defense.Methods {
		suits := !method.NeedsClasses || s.data.Classes != nil
		switch named := slices.Contains(wanted, method.Name); {
		case named && !suits:
			return badInput("the %s defense needs classes, and %s has none: choose another", method.Name, s.data.Name)
		case named || wanted == nil && suits:
			s.Defenses = append(s.Defenses, Recovery{Name: method.Name, CertifiedAccuracy: unmeasured})
		}
	}
	return nil
}

func (s *surveyor) forecast(budgets []float64, env Env) error {
	var total Estimate
	for _, budget := range budgets {
		for _, t := range tactics {
			estimate, err := Forecast(s.ctx, s.specFor(t, budget), env)
			if err != nil {
				return err
			}
			total.Seconds, total.Bytes = total.Seconds+estimate.Seconds, max(total.Bytes, estimate.Bytes)
		}
	}
	s.emit(Event{Kind: EventEstimate, Estimate: &total})
	return nil
}
