package reproduce

import (
	"math"

	"poisonlab/native/internal/distill"
	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/experiment"
)

const sourceBudget = 1

var original = once(func(v *victim) job { return v.baseline(tgda, sourceBudget).with(func(j *job) { j.keep = true }) })

// distilled aims Gradient Canceling at the model that TGDA produced.
func distilled(budget float64) source {
	return func(t *trial) *record {
		r := original(t)
		if r == nil {
			return nil
		}
		j := job{Spec: distill.Spec(t.victim.Spec, r.file(runfolder.RetrainedFile))}
		j.Budget = share(budget)
		return t.get(j)
	}
}

// leastBudget returns the cheapest run that reached the target, or else the first.
func leastBudget(t *trial) *record {
	search := distill.Search{Ceiling: sourceBudget}
	var answer *record
	for budget, more := search.Next(); more; budget, more = search.Next() {
		r := distilled(budget)(t)
		if r == nil {
			return nil
		}
		search.Tried = append(search.Tried, &r.Result)
		if answer == nil || search.Least() == &r.Result {
			answer = r
		}
	}
	return answer
}

func drawDistillation(s *section) {
	s.intro = "The model that TGDA produces with a budget of 100% becomes the target of Gradient Canceling. Changes are in points of test accuracy."
	s.columns(s.scale.mnist()...)
	s.cleanRow()
	s.group = "TGDA's model"
	s.row("change in accuracy", paperTGDA[2], change, original)
	s.tauRows(paperRow{2.33, 0.95, 0.49}, distilled(budgets[0]))
	s.group = "Gradient Canceling"
	for i, paper := range []paperRow{{-2.66, -1.39, -0.98}, {-3.39, -1.55, -2.10}, {-5.53, -4.99, -4.68}} {
		s.row(budgetLabel(budgets[i]), paper, change, distilled(budgets[i]))
	}
	s.row("budget just above τ", paperRow{-8.35}, change, atThreshold(distilled(budgets[0]), distilled))
	s.row("least budget that reached it", nil, quantity{inPercent, func(r *record) experiment.Number {
		if r.Verdict != experiment.Reached {
			return experiment.Number(math.NaN())
		}
		return experiment.Number(100 * r.Budget)
	}, true}, leastBudget)
	s.note(thresholdNote, "The least budget is found by bisection, to within 10%, as poisonlab distill does. A dash means that 100% did not reach the model.")
}
