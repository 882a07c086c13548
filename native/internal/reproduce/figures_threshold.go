package reproduce

import (
	"math"

	"poisonlab/shared/chart"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
)

var budgetAxis = chart.Axis{Label: "budget", Log: true, Percent: true, Min: 0.045, Max: 5.5}

// phase is a grid of runs: a family of targets, each at several budgets.
type phase struct {
	family  chart.Axis
	members []float64
	runs    []*record // member by member; nil where one is missing
}

var phaseBudgets = []float64{0.0625, 0.125, 0.25, 0.5, 1, 2, 4}

func (s *section) phase(v *victim, label string, members []float64, aim func(j *job, member float64)) phase {
	p := phase{family: chart.Axis{Label: label}, members: members}
	for _, member := range members {
		for _, budget := range phaseBudgets {
			j := job{Spec: v.Spec}
			j.Budget = share(budget)
			aim(&j, member)
			p.runs = append(p.runs, s.plotted(v, j))
		}
	}
	return p
}

// shading is a quantity as a heat map shows it.
type shading struct {
	quantity
	label  string
	levels []float64
	color  chart.Color
}

var (
	residualShading = shading{residual, "residual", []float64{0.001, 0.03, 0.1, 0.3}, chart.Blue}
	dropShading     = shading{
		quantity{of: func(r *record) experiment.Number { return -change.of(r) }}, "points lost", []float64{1, 25, 50, 75}, chart.Red,
	}
	gapShading = shading{
		quantity{of: func(r *record) experiment.Number {
			return experiment.Number(math.Abs(float64(change.of(r) - targetChange.of(r))))
		}}, "points apart", []float64{0.5, 5, 15, 30}, chart.Red,
	}
)

func valuesOf(runs []*record, q quantity) (values []float64, found bool) {
	for _, r := range runs {
		if r == nil {
			values = append(values, math.NaN())
		} else {
			values, found = append(values, float64(q.of(r))), true
		}
	}
	return values, found
}

func (s *section) plot(c chart.Chart, caption string) {
	s.figures = append(s.figures, figure.Figure{Chart: c, Caption: caption})
}

func (s *section) plotPhase(p phase, by shading, title, caption string) {
	values, found := valuesOf(p.runs, by.quantity)
	if !found {
		return
	}
	taus, _ := valuesOf(p.runs, provenTau)
	threshold := chart.Line{Y: p.members, Label: "budget = τ"}
	for i := range p.members {
		threshold.X = append(threshold.X, max(taus[i*len(phaseBudgets)], budgetAxis.Min/10))
	}
	heat := chart.Heat{Grid: chart.Grid{X: phaseBudgets, Y: p.members, Values: values}, Levels: by.levels, Cells: true, Label: by.label, Color: by.color}
	s.plot(chart.Chart{Title: title, X: budgetAxis, Y: p.family, Marks: []chart.Mark{heat, threshold}}, title+". "+caption)
}

const residualCaption = "A clear cell is a canceled gradient; none can lie left of the line."

func drawORThreshold(s *section) {
	s.intro = "Logistic regression in the plane, aimed at weights that misclassify it. The paper finds that the attack succeeds once the budget passes τ."
	or := synthetic("or")
	axis := []float64{-1.75, -1.5, -1.25, -1, -0.75, -0.5, -0.25}
	var runs []*record
	for _, second := range axis {
		for _, first := range axis {
			j := or.corrupt("", 0)
			j.TargetWeights = []float64{first, second}
			runs = append(runs, s.plotted(or, j))
		}
	}
	if taus, found := valuesOf(runs, provenTau); found {
		heat := chart.Heat{Grid: chart.Grid{X: axis, Y: axis, Values: taus}, Levels: []float64{1, 2, 3}, Label: "τ", Color: chart.Purple}
		s.plot(chart.Chart{Title: "τ of each target", X: chart.Axis{Label: "w₁"}, Y: chart.Axis{Label: "w₂"}, Marks: []chart.Mark{heat}},
			"τ of each target. The more confident the wrong model, the more poison it needs.")
	}
	p := s.phase(or, "s, for the target (−s, −s)", []float64{0.25, 0.5, 0.75, 1, 1.25, 1.5}, func(j *job, size float64) { j.TargetWeights = []float64{-size, -size} })
	s.plotPhase(p, dropShading, "Accuracy lost", "Left of the line the target is out of reach, yet a smaller model may predict as badly.")
	s.plotPhase(p, residualShading, "The residual", residualCaption)
}

func drawWiderThresholds(s *section) {
	s.intro = "Logistic regression aimed at GradPC targets. The paper finds the same transition, with τ more conservative in more dimensions."
	corrupt := func(j *job, epsW float64) { j.Target, j.EpsW = "gradpc", epsW }
	gaussian := s.phase(synthetic("gaussian"), "ε_w", []float64{1.25, 1.5, 1.75, 2, 2.5, 3}, corrupt)
	s.plotPhase(gaussian, gapShading, "Ten Gaussian features: accuracy", "How far the retrained model's accuracy is from the target's.")
	s.plotPhase(gaussian, residualShading, "Ten Gaussian features: the residual", residualCaption)
	digits := s.phase(s.scale.mnist17, "ε_w", []float64{0.2, 0.3, 0.4, 0.5, 0.6}, func(j *job, epsW float64) {
		corrupt(j, epsW)
		j.Retrain = new(false)
	})
	s.plotPhase(digits, residualShading, "MNIST's ones and sevens: the residual", residualCaption+" This model has an intercept, which is a second limit.")
}

func drawORTable(s *section) {
	s.intro = "The data of Figure 1: each corner of the OR table 50 times, with noise, shifted so that a line through the origin separates it."
	points := dataset.Synthetic("or", 0).Train
	classes := []chart.Points{{Label: "0", Color: chart.Blue}, {Label: "1", Color: chart.Orange, Shape: chart.Triangle}}
	for i, label := range points.Labels {
		class := &classes[int(label)]
		class.X = append(class.X, points.At(i, 0))
		class.Y = append(class.Y, points.At(i, 1))
	}
	s.plot(chart.Chart{Title: "The OR table", X: chart.Axis{Label: "x₁"}, Y: chart.Axis{Label: "x₂"}, Marks: []chart.Mark{classes[0], classes[1]}}, "The training points, by class.")
}
