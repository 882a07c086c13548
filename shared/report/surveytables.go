package report

import (
	"fmt"
	"math"
	"strings"

	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/internal/metric"
	"poisonlab/shared/internal/numeral"
)

// units reads and writes a survey's scores in its metric.
type units struct {
	metric   metric.Metric
	testName string
	// clean and cleanTraining are the clean model's scores.
	clean, cleanTraining float64
}

// unitsOf takes accuracy, or for regression the loss, where a Result names no metric.
func unitsOf(r *experiment.Result) units {
	u := units{metric: metric.Accuracy, clean: float64(r.CleanAccuracy), cleanTraining: math.NaN()}
	if len(r.Classes) == 0 {
		u.metric, u.clean = metric.Loss, float64(r.CleanLoss)
	}
	if r.Change != nil {
		u.metric, u.clean = metric.Metric(r.Metric), float64(r.Change.Before)
	}
	if r.TrainingChange != nil {
		u.cleanTraining = float64(r.TrainingChange.Before)
	}
	u.testName = numeral.TestName(u.metric)
	return u
}

func after(c *experiment.Change) float64 {
	if c == nil {
		return math.NaN()
	}
	return float64(c.After)
}

// score is a Change's end, or the plain Score of an audit that recorded no changes.
func (u units) score(s experiment.Score, c *experiment.Change) float64 {
	switch {
	case c != nil || u.metric == metric.Balanced:
		return after(c)
	case u.metric == metric.Loss:
		return float64(s.Loss)
	default:
		return float64(s.Accuracy)
	}
}

func (u units) test(t experiment.Trial) float64 { return u.score(t.Score, t.Change) }

// wrong turns a score into the error, or loss, that a ceiling bounds.
func (u units) wrong(score float64) float64 {
	if u.metric == metric.Loss {
		return score
	}
	return 1 - score
}

func (u units) wrongName() string {
	return map[metric.Metric]string{metric.Accuracy: "error", metric.Balanced: "balanced error", metric.Loss: "loss"}[u.metric]
}

func (u units) write(x float64) string {
	if u.metric == metric.Loss {
		return figure.Number(experiment.Number(x))
	}
	return figure.Percent(experiment.Number(x))
}

func (u units) writeCeiling(x *experiment.Number) string {
	if u.metric == metric.Loss {
		return figure.CeilingLoss(*x)
	}
	return figure.CeilingShare(*x)
}

// interval writes a change's interval, and marks one that includes no change.
func (u units) interval(c *experiment.Change) string {
	if c == nil {
		return figure.Number(experiment.Number(math.NaN()))
	}
	text := numeral.Difference(u.metric, float64(c.Low)) + " to " + numeral.Difference(u.metric, float64(c.High))
	return text + pick(c.Noise, " (noise)", "")
}

// DamageTable has a row for each budget of a survey.
func DamageTable(r *experiment.Result) *Table {
	u, s := unitsOf(r), r.Survey
	table := &Table{
		Columns: []string{"Budget", "Points", "In range", "Change", "Unchecked"},
		Rows:    [][]string{{"0%", "0", u.write(u.clean), "", u.write(u.clean)}},
		Caption: "The " + u.testName + " after the worst attack found within each budget, with a range check and without. " +
			"The change is a 95% interval" + pick(u.metric == metric.Loss, ".", ", in points."),
	}
	for _, d := range s.Damage {
		table.Rows = append(table.Rows, []string{
			figure.Budget(d.Budget), figure.Count(d.Points), u.write(u.test(d.InRange)), u.interval(d.InRange.Change), u.write(u.test(d.Unchecked)),
		})
	}
	if s.Damage[0].Ceiling == nil {
		return table
	}
	table.Columns = append(table.Columns, "Train "+strings.TrimPrefix(u.wrongName(), "balanced "), "Ceiling")
	table.Caption += " The last two columns bracket the " + u.wrongName() + " on the training rows, behind a range check: that attack's, and the most that any can cause."
	table.Rows[0] = append(table.Rows[0], u.write(u.wrong(u.cleanTraining)), "")
	for i, d := range s.Damage {
		table.Rows[i+1] = append(table.Rows[i+1], u.write(u.wrong(after(d.InRange.TrainingChange))), u.writeCeiling(d.Ceiling))
	}
	return table
}

func trials(r *experiment.Result) Folded {
	var f facts
	u := unitsOf(r)
	for _, t := range r.Survey.Trials {
		value := u.write(u.test(t))
		if t.TrainingChange != nil {
			value += ", and " + u.write(after(t.TrainingChange)) + " on the training rows"
		}
		f.add(figure.Budget(t.Budget)+pick(t.InRange, ", in range", ", unchecked"),
			pick(t.Verdict == experiment.TrainingDiverged, "training blew up", value), experiment.Describe("attack", t.Attack).Title)
	}
	return Folded{"Every attack that was tried", f}
}

// recoveries lists no defense, each defense, and each gate with another λ, under their names.
func recoveries(r *experiment.Result) (names []string, rows []experiment.Recovery) {
	s, d := r.Survey, r.Survey.Defended
	none := experiment.Recovery{
		Name: "none", Clean: experiment.Score{Accuracy: r.CleanAccuracy, Loss: r.CleanLoss},
		InRange: d.InRange.Score, Change: d.InRange.Change, TrainingChange: d.InRange.TrainingChange,
		Unchecked: d.Unchecked.Score, UncheckedChange: d.Unchecked.Change,
	}
	if r.Change != nil {
		none.Cost = &experiment.Change{After: r.Change.Before}
	}
	for _, row := range append([]experiment.Recovery{none}, s.Defenses...) {
		names = append(names, row.Name)
		rows = append(rows, row)
	}
	if s.Recommendation != nil {
		for _, row := range s.Recommendation.Candidates {
			names = append(names, fmt.Sprintf("%s, λ\u00a0=\u00a0%g", row.Name, row.WeightDecay))
			rows = append(rows, row)
		}
	}
	return names, rows
}

// RecoveryTable has a row for each defense of a survey.
func RecoveryTable(r *experiment.Result) *Table {
	u, s := unitsOf(r), r.Survey
	table := &Table{
		Columns: []string{"Defense", "No poison", "In range", "Change", "Train", "Unchecked", "Turned away"},
		Caption: fmt.Sprintf("Each defense's %s with no poison, which shows its cost, and with up to %s of it. %s "+
			"Train is the score in range on the training rows, by which defenses are ranked. A gate turns away that share of honest test rows.", u.testName, figure.Budget(s.Defended.Budget), attackerWords(s)),
	}
	names, rows := recoveries(r)
	for i, d := range rows {
		turnedAway := ""
		if d.TurnedAway != nil {
			turnedAway = figure.Budget(*d.TurnedAway)
		}
		table.Rows = append(table.Rows, []string{
			names[i], u.write(u.score(d.Clean, d.Cost)), u.write(u.score(d.InRange, d.Change)), u.interval(d.Change),
			u.write(after(d.TrainingChange)), u.write(u.score(d.Unchecked, d.UncheckedChange)), turnedAway,
		})
	}
	return table
}

func attackerWords(s *experiment.Survey) string {
	if s.Adaptive {
		return "The attacker inside the range knows the defense; the unchecked one does not."
	}
	return "Neither attacker knows the defense, and one who did might do more."
}
