// Package poisoning is the stage that makes the poison, and measures it as it will
// be written.
package poisoning

import (
	"fmt"
	"math"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/attack"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/stage"
	"poisonlab/shared/internal/target"
)

// Input is what the poison is made from.
type Input struct {
	Victim    stage.Victim
	Attacker  stage.Attacker
	Allowance stage.Allowance
	// Clean has the clean weights.
	Clean []float64
	// Target and Goal are zero for an attack without a target.
	Target target.Target
	Goal   attack.Goal
	// Given, if it has points, is the poison, and nothing is crafted.
	Given dataset.Points
	// Defender gives the defense to an attack that knows it.
	Defender func() (attack.Defender, error)
	// Watch is as in attack.Setting.
	Watch func(step int, fetch func(count int) dataset.Points)
}

// Poison is the attack's product.
type Poison struct {
	stage.Summary
	// Points are in input units, and point i began as the clean row Origins[i].
	Points  dataset.Points
	Origins []int
	// Seen is Points as the victim sees them: through any frozen layers.
	Seen dataset.Points

	Excursion
	// Residual is ‖g(μ) + ε·g(ν)‖/‖g(μ)‖, or NaN without a target. Residuals has it
	// before each step, and after the last.
	Residual  float64
	Residuals []float64
}

// None stands for the poison of a run that stops before its attack.
func None() Poison {
	return Poison{Residual: math.NaN(), Excursion: Excursion{Share: math.NaN(), Overshoot: math.NaN()}}
}

// Craft runs the attack.
func Craft(m progress.Monitor, in Input) (Poison, error) {
	poison := None()
	s := in.Attacker.Setting(in.Victim, in.Clean, in.Goal)
	var crafted attack.Poison
	if in.Given.Len() > 0 {
		s.Start = attack.Weigh(in.Given, in.Allowance.Mass)
		crafted = s.Finish(attack.Poison{Values: in.Given.Values, Labels: in.Given.Labels})
	} else {
		s.Start, poison.Origins = in.start(s)
		s.Witnessed = in.Attacker.Method.FromWitness && in.Target.Origins != nil
		s.Watch = in.Watch
		var err error
		if in.Attacker.Method.Adaptive {
			if s.Defender, err = in.Defender(); err != nil {
				return poison, err
			}
		}
		crafted, err = progress.Once(m, func(m progress.Monitor) (attack.Poison, error) { return in.Attacker.Method.Craft(m, s) })
		if err != nil {
			return poison, err
		}
	}
	if crafted.Trouble.Plain != "" {
		poison.Warn("%v", crafted.Trouble)
	}
	if crafted.Origins != nil {
		poison.Origins = crafted.Origins
	}
	poison.Points = crafted.Points(s.Start)
	poison.Residuals = crafted.Residuals
	poison.Excursion = excursionOf(poison.Points, in.Victim.Whole, s.Lower, s.Upper)
	poison.Message = fmt.Sprintf("%d poison points", in.Allowance.Count)
	err := in.measure(m, &poison)
	return poison, err
}

// start chooses the poison's first points: clean ones, or as far as it goes the
// poison that the target was built from.
func (in Input) start(s attack.Setting) (points dataset.Points, origins []int) {
	a, clean, count, width := in.Attacker, s.Clean, in.Allowance.Count, s.Clean.Width
	shares := in.Target.Shares
	if a.Method.Flips {
		shares = s.FlipShares()
	}
	rows := attack.Sample(clean, count, in.Victim.LabelClasses(), shares, engine.Random(a.Seed, "poison", a.Repeat))
	points = attack.Begin(clean, rows, in.Allowance.Mass)
	for _, row := range rows {
		origins = append(origins, clean.Origin(row))
	}
	if !a.Method.FromWitness {
		return points, origins
	}
	witness := in.Target.Witness
	for k, row := range in.Target.WitnessRows(count, engine.Random(a.Seed, "witness", a.Repeat)) {
		copy(points.Values[k*width:], witness.Values[row*width:(row+1)*width])
		points.Labels[k] = witness.Labels[row]
		origins[k] = in.Target.Origins[row]
	}
	return points, origins
}

// measure finds what the victim sees of the rounded poison, and its residual.
func (in Input) measure(m progress.Monitor, poison *Poison) (err error) {
	victim := in.Victim
	poison.Seen = poison.Points
	if victim.ThroughBody() {
		poison.Seen.Width = victim.Net.Width()
		if poison.Seen.Values, err = victim.Embed(m.Inner(), engine.Loose(poison.Points)); err != nil {
			return err
		}
	}
	if in.Goal.Theta == nil {
		return nil
	}
	residual, err := in.Goal.Residual(victim.Problem, victim.Kept, poison.Seen, in.Allowance.Mass/victim.Kept.Mass())
	if last := len(poison.Residuals) - 1; last >= 0 {
		poison.Residuals[last] = residual
	}
	poison.Residual = residual
	poison.Summary.Residual = &residual
	poison.Message += fmt.Sprintf(", residual %.3g", residual)
	return err
}
