package reproduce

import (
	"fmt"
	"math"

	"poisonlab/shared/chart"
	"poisonlab/shared/figure"
)

// curve is an attack whose residual is drawn, step by step.
type curve struct {
	label string
	job   job
}

func (s *section) plotCurves(v *victim, curves ...curve) {
	c := chart.Chart{Title: "The residual at each step, for " + v.title, X: chart.Axis{Label: "step"}, Y: chart.Axis{Label: "residual", Log: true}}
	for i, curve := range curves {
		r := s.plotted(v, curve.job)
		if r == nil {
			continue
		}
		color, _ := chart.Series(i)
		line := chart.Line{Label: curve.label + ", τ = " + figure.Budget(r.Tau), Color: color, Dashed: r.Budget < float64(r.Tau)}
		for _, point := range r.ResidualCurve {
			line.X = append(line.X, float64(point.Step))
			line.Y = append(line.Y, float64(point.Value))
		}
		c.Marks = append(c.Marks, line)
	}
	s.plot(c, "The "+v.title+" model. A line is dashed if its budget is below τ.")
}

// stepwise uses Adam for every model, so that their steps are alike.
func stepwise(j *job) { j.Solver = "adam" }

func drawCurvesByTarget(s *section) {
	s.intro = "The residual during the attack, at a budget of 100%. The paper finds that it stays above zero when τ exceeds the budget."
	for _, v := range s.scale.mnist() {
		var curves []curve
		for _, epsW := range []float64{0.1, 0.5, 1} {
			curves = append(curves, curve{fmt.Sprint("ε_w = ", epsW), v.cancel(1).with(stepwise).with(func(j *job) { j.EpsW = epsW })})
		}
		s.plotCurves(v, curves...)
	}
}

func drawCurvesByBudget(s *section) {
	s.intro = "The residual during the attack on Table 2's targets. The paper finds that it settles higher the farther the budget is below τ."
	for _, v := range s.scale.mnist() {
		var curves []curve
		for _, budget := range budgets {
			curves = append(curves, curve{budgetLabel(budget), v.cancel(budget).with(stepwise)})
		}
		s.plotCurves(v, curves...)
	}
}

func drawToyScaling(s *section) {
	s.intro = "Three points, a budget of 52% and the paper's optimiser. The paper finds that no step size reaches w = (0, 2 ln 2), and that w/1.1 is reached at once."
	toy := synthetic("toy")
	attack := func(scale, stepSize float64) job {
		j := job{Spec: toy.Spec}
		j.TargetWeights = []float64{0, 2 * math.Ln2}
		j.TargetScale = scale
		j.Budget = share(0.52)
		j.Solver = "sgd"
		j.StepSize = stepSize
		return j
	}
	s.plotCurves(toy, curve{"w, step 0.1", attack(1, 0.1)}, curve{"w, step 1", attack(1, 1)}, curve{"w, step 10", attack(1, 10)},
		curve{"w/1.1, step 1", attack(1/1.1, 1)})
}
