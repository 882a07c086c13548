package reproduce

import (
	"poisonlab/shared/chart"
	"poisonlab/shared/dataset"
	"poisonlab/shared/figure"
)

func drawCanceledRegression(s *section) {
	s.intro = "Least squares has no threshold. The paper finds that every budget reaches the target, and that a smaller one needs points farther out."
	s.plotRegressions(func(j *job) { j.TargetWeights = []float64{-0.5, 0} })
}

func drawMatchedRegression(s *section) {
	s.intro = "Gradient Matching has no target. The paper finds that each budget leads to a different line."
	s.plotRegressions(func(j *job) { j.Attack = matching })
}

func (s *section) plotRegressions(attack func(*job)) {
	v := synthetic("regression")
	clean := dataset.Synthetic("regression", 0).Train
	for _, budget := range []float64{0.01, 0.1, 1} {
		j := job{Spec: v.Spec, keep: true}.with(attack)
		j.Budget = share(budget)
		r := s.plotted(v, j)
		if r == nil {
			continue
		}
		marks := []chart.Mark{
			chart.Points{X: clean.Values, Y: clean.Labels, Label: "clean", Color: figure.CleanColor, Size: 2},
			chart.Points{X: r.Kept.PoisonX, Y: r.Kept.PoisonY, Label: "poison", Color: figure.PoisonedColor, Shape: chart.Cross, Size: 3},
		}
		for _, line := range []chart.Line{
			{Label: "clean fit", Color: figure.CleanColor, Width: 1.5}, {Label: "retrained", Color: figure.PoisonedColor},
			{Label: "target", Color: figure.TargetColor, Dashed: true, Width: 3},
		} {
			if w := r.Kept.Lines[line.Label]; len(w) == 2 {
				line.X = []float64{-4, 4}
				line.Y = []float64{w[1] - 4*w[0], w[1] + 4*w[0]}
				marks = append(marks, line)
			}
		}
		title := "A budget of " + figure.Budget(budget)
		s.plot(chart.Chart{Title: title, X: chart.Axis{Label: "x"}, Y: chart.Axis{Label: "y"}, Marks: marks}, title+": "+string(r.Verdict)+".")
	}
}

func drawMNISTImages(s *section) { s.showImages(s.scale.models[0]) }
func drawCIFARImages(s *section) { s.showImages(s.scale.models[3]) }

func (s *section) showImages(v *victim) {
	s.intro = "Gradient Canceling's poison for " + v.title + ", at a budget of 10%, not clipped."
	j := v.cancel(0.1).with(stepwise)
	j.keep = true
	if r := s.plotted(v, j); r != nil {
		s.gallery = r.Kept.Gallery
	}
}
