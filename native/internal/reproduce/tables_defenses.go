package reproduce

import (
	"fmt"
	"math"

	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
)

var (
	paperUnclipped = []paperRow{{-22.79, -6.10, -9.55}, paperCanceling[1], paperCanceling[2]}
	paperClipped   = []paperRow{{-11.28, -3.25, -5.87}, {-26.77, -5.10, -12.50}, {-28.99, -6.53, -13.32}}
)

// paperDefense has the paper's numbers by budget.
type paperDefense struct {
	name, label        string
	unclipped, clipped []paperRow
}

var (
	undefended = paperDefense{"none", "no defense", paperUnclipped, paperClipped}
	influence  = paperDefense{"influence", "influence",
		[]paperRow{{-21.99, -5.59, -8.57}, {-63.51, -9.32, -19.19}, {-66.75, -11.65, -23.10}},
		[]paperRow{{-11.17, -3.16, -5.56}, {-26.67, -5.02, -12.35}, {-26.71, -6.48, -13.21}}}
	sever = paperDefense{"sever", "Sever",
		[]paperRow{{-12.81, -3.22, -5.55}, {-59.79, -7.66, -16.55}, {-65.01, -10.02, -21.05}},
		[]paperRow{{-9.66, -2.26, -4.36}, {-25.53, -4.46, -11.32}, {-27.89, -6.11, -12.51}}}
	maxUp = paperDefense{"maxup", "MaxUp",
		[]paperRow{{-22.59, -6.08, -9.39}, {-63.65, -9.76, -20.06}, {-66.02, -12.04, -23.79}},
		[]paperRow{{-11.26, -3.24, -5.83}, {-26.67, -5.10, -12.48}, {-28.97, -6.53, -13.32}}}
)

func drawSever(s *section)    { s.defenseRows(undefended, sever) }
func drawDefenses(s *section) { s.defenseRows(undefended, influence, sever, maxUp) }

// defenders begins a table of defenses, each of whose runs trains several models.
func (s *section) defenders() {
	s.columns(s.scale.mnist()...)
	if s.Scale == quick {
		s.seeds = 1
	}
}

func (s *section) defenseRows(defenses ...paperDefense) {
	s.intro = "The change in test accuracy, in points, against the clean model with no defense. The attack is Gradient Canceling toward the GradPC target."
	s.defenders()
	s.row("Clean accuracy", paperClean, cleanAccuracy, once(func(v *victim) job { return v.defended(budgets[0], false, "none") }))
	for i, budget := range budgets {
		for _, clip := range []bool{false, true} {
			s.group = "At a budget of " + figure.Budget(budget) + map[bool]string{false: ", any features", true: ", inside the pixel range"}[clip]
			for _, d := range defenses {
				paper := map[bool]paperRow{false: d.unclipped[i], true: d.clipped[i]}[clip]
				s.row(d.label, paper, change, once(func(v *victim) job { return v.defended(budget, clip, d.name) }))
			}
		}
	}
	s.note("The paper names no settings for its defenses. A filter here removes as many points as were added.",
		"For the linear model at 3% the paper has −22.79 here, and −22.97 in its other tables.")
}

func drawDPA(s *section) {
	const budget = 0.008
	s.intro = "An ensemble of k models, each trained on its own part of the data, against Gradient Canceling at a budget of 0.8%."
	var (
		ensemble  = quantity{inPercent, func(r *record) experiment.Number { return 100 * r.Defense.CleanAccuracy }, false}
		certified = quantity{inPercent, func(r *record) experiment.Number { return 100 * r.Defense.CertifiedAccuracy }, false}
		poisoned  = quantity{inPoints, func(r *record) experiment.Number { return 100 * (r.PoisonedAccuracy - r.Defense.CleanAccuracy) }, true}
	)
	s.defenders()
	s.group = "One model"
	alone := once(func(v *victim) job { return v.defended(budget, false, "none") })
	s.row("clean accuracy", paperClean, cleanAccuracy, alone)
	s.row("change with the poison", paperRow{-8.25, -2.25, -2.77}, change, alone)
	for _, paper := range []struct {
		k                           float64
		clean, certified, poisoning paperRow
	}{
		{1200, paperRow{91.33, 94.65, 95.53}, paperRow{47.12, 46.11, 47.22}, paperRow{-4.68, -1.29, -1.66}},
		{3000, paperRow{89.97, 92.37, 93.15}, paperRow{49.23, 48.52, 50.01}, paperRow{-4.21, -1.17, -1.52}},
	} {
		from := once(func(v *victim) job {
			j := v.defended(budget, false, "dpa")
			j.Partitions = int(paper.k)
			if v.Limit > 0 {
				j.Partitions = int(math.Round(paper.k * float64(v.Limit) / float64(v.points)))
			}
			return j
		})
		s.group = fmt.Sprint("k = ", paper.k)
		s.row("clean accuracy", paper.clean, ensemble, from)
		s.row("certified accuracy", paper.certified, certified, from)
		s.row("change with the poison", paper.poisoning, poisoned, from)
	}
	s.note("Certified accuracy is the share of the test set that stays right whatever poison of this size is added. An ensemble's change is against the same ensemble on clean data.")
	if s.Scale == quick {
		s.note("k shrinks with the training set, so that each model still has 50 or 20 points.")
	}
}
