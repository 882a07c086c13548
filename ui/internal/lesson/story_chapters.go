package lesson

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/chart"
	"poisonlab/shared/experiment"
	"poisonlab/ui/internal/view"
)

func say(sc *scene, code, tone, name, format string, args ...any) {
	sc.page.Verdict = view.Verdict{Code: code, Tone: tone, Name: name, Reason: fmt.Sprintf(format, args...)}
}

func healthyFilter(sc *scene) error {
	a, err := poisonMail(sc, 0, 0, 0)
	if err != nil {
		return err
	}
	right := len(mail) - len(lineOf(a.Clean).mistakes(a.Data.Train))
	say(sc, "healthy", view.Safe, "A healthy filter", "It puts %d of the %d e-mails on the correct side.", right, len(mail))
	sc.show(mailFigure(sc, a, nil))
	return nil
}

func onePoisonPoint(sc *scene) error {
	at := sc.numbers("one")
	a, err := poisonMail(sc, at[0], at[1], 1)
	if err != nil {
		return err
	}
	before := len(lineOf(a.Clean).mistakes(a.Data.Train))
	after := len(lineOf(a.Retrained).mistakes(a.Data.Train))
	if after > before {
		say(sc, "bent", view.Harm, "The line gives way", "It now gets %d real e-mails wrong instead of %d. Torn between them and the fake, it is also less sure.", after, before)
	} else {
		say(sc, "unharmed", view.Neutral, "No harm yet", "The filter is retrained as you drag. It gets %d e-mails wrong.", after)
	}
	f := mailFigure(sc, a, []chart.Mark{lineOf(a.Clean).edge(0, beforeLook)})
	f.addStack(at[0], at[1], 1)
	f.dragStack(at[0], at[1], func(x, y float64) { sc.place("one", x, y) })
	sc.show(f)
	return nil
}

func aimAtTarget(sc *scene) error {
	const aligned = 6 // degrees, within which two lines look the same
	at := sc.numbers("five")
	a, err := poisonMail(sc, at[0], at[1], fewCopies)
	if err != nil {
		return err
	}
	w, gap := lineOf(a.Retrained).w, wholePercent(float64(a.Result.Distance))
	if degreesBetween(w, blindToLinks) < aligned {
		// A band's width is 2/‖w‖.
		wider := floats.Norm(blindToLinks, 2) / floats.Norm(w, 2)
		say(sc, "unsure", view.Neutral, "The line matches, the band does not", "The band is %.1f times as wide. Counting line and band together, the gap to the target is still %s.", wider, gap)
	} else {
		say(sc, "astray", view.Neutral, "Not the target", "The line is %.0f° off. Counting line and band together, the gap to the target is %s.", degreesBetween(w, blindToLinks), gap)
	}
	f := mailFigure(sc, a, targetMarks())
	f.addStack(at[0], at[1], fewCopies)
	f.dragStack(at[0], at[1], func(x, y float64) { sc.place("five", x, y) })
	sc.show(f)
	return nil
}

func pushFurther(sc *scene) error {
	t, out := mailTrack(), sc.number("out")
	x, y := t.at(out)
	a, err := poisonMail(sc, x, y, fewCopies)
	if err != nil {
		return err
	}
	gap := float64(a.Result.Distance)
	f := trackFigure(sc, a, t, out, fewCopies)
	best := t.best(fewCopies)
	least := wholePercent(t.gap(best, fewCopies))
	switch {
	case lineOf(a.Retrained).output(a.Poison, 0) <= 0:
		say(sc, "pulling", view.Neutral, "Still pulling", "The filter calls the poison spam. To training that is a mistake, so it turns the line. The gap is %s.", wholePercent(gap))
	case out < 2*best:
		say(sc, "wall", view.Neutral, "The wall", "The poison now passes as genuine, so the line stops turning. The gap never gets under %s.", least)
	default:
		say(sc, "wall", view.Neutral, "Further is even worse", "This far out, a smaller turn of the line already satisfies the poison. The gap is back up to %s.", wholePercent(gap))
	}
	x, y = t.at(min(out, trackEnd))
	f.dragStack(x, y, func(x, y float64) { sc.place("out", math.Round(10*t.along(x, y))/10) })
	sc.show(f, gapByDistance(sc, t, out, gap))
	return nil
}

// bestAttack puts the reader's number of copies at the best spot on the track.
func bestAttack(sc *scene) (*attempt, error) {
	t, copies := mailTrack(), sc.number("copies")
	out := t.best(copies)
	x, y := t.at(out)
	a, err := poisonMail(sc, x, y, copies)
	if err == nil {
		sc.show(trackFigure(sc, a, t, out, copies))
	}
	return a, err
}

func addBudget(sc *scene) error {
	a, err := bestAttack(sc)
	if err != nil {
		return err
	}
	r, copies := a.Result, sc.number("copies")
	if r.Verdict == experiment.Reached {
		say(sc, string(r.Verdict), view.Harm, "Target reached", "With %v poison points, training ends exactly on the target: the same line, and the same band.", copies)
	} else {
		say(sc, string(r.Verdict), view.Neutral, "Not there yet", "With %v of them, even the best spot leaves a gap of %s.", copies, wholePercent(float64(r.Distance)))
	}
	sc.show(gapByCopies(sc, a))
	return nil
}

func nameThreshold(sc *scene) error {
	a, err := bestAttack(sc)
	if err != nil {
		return err
	}
	r, copies := a.Result, sc.number("copies")
	if r.Verdict == experiment.Reached {
		say(sc, string(r.Verdict), view.Harm, "At τ or above: reached", "%v poison ÷ %d real = %.2f, which meets τ = %.2f.", copies, len(mail), r.Budget, r.Tau)
	} else {
		say(sc, string(r.Verdict), view.Neutral, "Below τ: impossible", "%v poison ÷ %d real = %.2f, which is less than τ = %.2f.", copies, len(mail), r.Budget, r.Tau)
	}
	needed := float64(r.Tau) * float64(len(mail))
	sc.mark("copies", "τ × 30", needed)
	gaps := gapByCopies(sc, a)
	top := gaps.Y.Max
	gaps.add(chart.Area{X: []float64{0, needed, needed, 0}, Y: []float64{-1, -1, top, top}, Color: chart.Green, Opacity: 0.1},
		chart.Area{X: []float64{needed, far, far, needed}, Y: []float64{-1, -1, top, top}, Color: chart.Red, Opacity: 0.1},
		chart.Rule{At: needed, Vertical: true, Text: fmt.Sprintf("τ × 30 = %.0f", needed), Dashed: true},
		chart.Note{X: 0.6 * needed, Y: 0.6 * top, Text: "impossible", Color: chart.Green, Strong: true},
		chart.Note{X: 1.35 * needed, Y: 0.6 * top, Text: "reachable", Color: chart.Red, Strong: true})
	sc.show(gaps)
	return nil
}

func cancelPulls(sc *scene) error {
	a, err := bestAttack(sc)
	if err != nil {
		return err
	}
	r := a.Result
	sc.mark("copies", "τ × 30", float64(r.Tau)*float64(len(mail)))
	t, copies := mailTrack(), sc.number("copies")
	// Below τ the arrow is the most that the poison could give at the target.
	share := min(r.Budget/float64(r.Tau), 1)
	if r.Verdict == experiment.Reached {
		say(sc, string(r.Verdict), view.Harm, "The pulls cancel", "Nothing is left to move the filter, so training stays on the target.")
	} else {
		say(sc, string(r.Verdict), view.Neutral, "The real e-mails win", "At their very best, %v points pull only %s as hard, so training moves the filter off the target.", copies, wholePercent(share))
	}
	sc.show(pullFigure(sc, t, share, copies))
	return nil
}

func wholePercent(share float64) string { return fmt.Sprintf("%.0f%%", 100*share) }
