package lesson

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/chart"
	"poisonlab/shared/experiment"
	"poisonlab/ui/internal/view"
)

func (sc *scene) say(code, tone, name, format string, args ...any) {
	sc.page.Verdict = view.Verdict{Code: code, Tone: tone, Name: name, Reason: fmt.Sprintf(format, args...)}
}

func (sc *scene) healthyFilter() error {
	a, err := sc.poisonMail(0, 0, 0)
	if err != nil {
		return err
	}
	right := len(mail) - len(lineOf(a.Clean).mistakes(a.Data.Train))
	sc.say("healthy", view.Safe, "A healthy filter", "It sorts %d of the %d e-mails correctly.", right, len(mail))
	sc.show(sc.mailFigure(a, nil))
	return nil
}

func (sc *scene) onePoisonPoint() error {
	at := sc.numbers("one")
	a, err := sc.poisonMail(at[0], at[1], 1)
	if err != nil {
		return err
	}
	before := len(lineOf(a.Clean).mistakes(a.Data.Train))
	after := len(lineOf(a.Retrained).mistakes(a.Data.Train))
	if after > before {
		sc.say("bent", view.Harm, "The line gives way", "One fake in 31 examples, and the filter gets %d real e-mails wrong instead of %d.", after, before)
	} else {
		sc.say("unharmed", view.Safe, "No harm yet", "The filter is retrained as you drag. It gets %d e-mails wrong.", after)
	}
	f := sc.mailFigure(a, []chart.Mark{lineOf(a.Clean).edge(0, beforeLook)})
	f.addStack(at[0], at[1], 1)
	f.dragStack(at[0], at[1], func(x, y float64) { sc.place("one", x, y) })
	sc.show(f)
	return nil
}

func (sc *scene) aimAtTarget() error {
	const aligned = 6 // degrees, within which two lines look the same
	at := sc.numbers("five")
	a, err := sc.poisonMail(at[0], at[1], fewCopies)
	if err != nil {
		return err
	}
	w := lineOf(a.Retrained).w
	if degreesBetween(w, blindToLinks) < aligned {
		// A band's width is 2/‖w‖.
		wider := floats.Norm(blindToLinks, 2) / floats.Norm(w, 2)
		sc.say("unsure", view.Safe, "The line matches, the band does not", "This filter is far less sure than the target: its unshaded band is %.1f times as wide.", wider)
	} else {
		sc.say("astray", view.Safe, "Not the target", "The filter’s line is %.0f° away from the target’s.", degreesBetween(w, blindToLinks))
	}
	f := sc.mailFigure(a, targetMarks())
	f.addStack(at[0], at[1], fewCopies)
	f.dragStack(at[0], at[1], func(x, y float64) { sc.place("five", x, y) })
	sc.show(f)
	return nil
}

func (sc *scene) pushFurther() error {
	t, out := mailTrack(), sc.number("out")
	x, y := t.at(out)
	a, err := sc.poisonMail(x, y, fewCopies)
	if err != nil {
		return err
	}
	gap := float64(a.Result.Distance)
	f := sc.trackFigure(a, t, out, fewCopies)
	if lineOf(a.Retrained).output(a.Poison, 0) > 0 {
		sc.say("wall", view.Safe, "The wall", "The poison now passes as genuine. The gap is %s, and no distance gets it under %s.",
			wholePercent(gap), wholePercent(t.gap(t.best(fewCopies), fewCopies)))
	} else {
		sc.say("pulling", view.Unclear, "Still pulling", "The filter calls the poison spam, so training bends toward it. The gap to the target is %s.", wholePercent(gap))
	}
	x, y = t.at(min(out, trackEnd))
	f.dragStack(x, y, func(x, y float64) { sc.place("out", math.Round(10*t.along(x, y))/10) })
	sc.show(f, sc.gapByDistance(t, out, gap))
	return nil
}

// bestAttack puts the reader's number of copies at the best spot on the track.
func (sc *scene) bestAttack() (*attempt, error) {
	t, copies := mailTrack(), sc.number("copies")
	out := t.best(copies)
	x, y := t.at(out)
	a, err := sc.poisonMail(x, y, copies)
	if err == nil {
		sc.show(sc.trackFigure(a, t, out, copies))
	}
	return a, err
}

func (sc *scene) addBudget() error {
	a, err := sc.bestAttack()
	if err != nil {
		return err
	}
	r, copies := a.Result, sc.number("copies")
	if r.Verdict == experiment.Reached {
		sc.say(string(r.Verdict), view.Harm, "Target reached", "With %v poison points, training ends exactly on the target: the same line, and the same band.", copies)
	} else {
		sc.say(string(r.Verdict), view.Safe, "Not there yet", "With %v of them, even the best spot leaves a gap of %s.", copies, wholePercent(float64(r.Distance)))
	}
	sc.show(sc.gapByCopies(a))
	return nil
}

func (sc *scene) nameThreshold() error {
	a, err := sc.bestAttack()
	if err != nil {
		return err
	}
	r, copies := a.Result, sc.number("copies")
	if r.Verdict == experiment.Reached {
		sc.say(string(r.Verdict), view.Harm, "At τ or above: reached", "%v poison ÷ %d clean = %.2f, which meets τ = %.2f.", copies, len(mail), r.Budget, r.Tau)
	} else {
		sc.say(string(r.Verdict), view.Safe, "Below τ: impossible", "%v poison ÷ %d clean = %.2f, which is less than τ = %.2f.", copies, len(mail), r.Budget, r.Tau)
	}
	needed := float64(r.Tau) * float64(len(mail))
	sc.mark("copies", "τ", needed)
	gaps := sc.gapByCopies(a)
	top := gaps.Y.Max
	gaps.add(chart.Area{X: []float64{0, needed, needed, 0}, Y: []float64{-1, -1, top, top}, Color: chart.Green, Opacity: 0.1},
		chart.Area{X: []float64{needed, far, far, needed}, Y: []float64{-1, -1, top, top}, Color: chart.Red, Opacity: 0.1},
		chart.Rule{At: needed, Vertical: true, Text: fmt.Sprintf("τ = 18 ÷ 30 = %.1f", r.Tau), Dashed: true},
		chart.Note{X: 0.6 * needed, Y: 0.6 * top, Text: "impossible", Color: chart.Green, Strong: true},
		chart.Note{X: 1.35 * needed, Y: 0.6 * top, Text: "reachable", Color: chart.Red, Strong: true})
	sc.show(gaps)
	return nil
}

func (sc *scene) cancelPulls() error {
	a, err := sc.bestAttack()
	if err != nil {
		return err
	}
	r := a.Result
	sc.mark("copies", "τ", float64(r.Tau)*float64(len(mail)))
	t, copies := mailTrack(), sc.number("copies")
	// Below τ the arrow is the most that the poison could give at the target.
	share := min(r.Budget/float64(r.Tau), 1)
	if r.Verdict == experiment.Reached {
		sc.say(string(r.Verdict), view.Harm, "The pulls cancel", "Nothing is left to move the filter, so training stays on the target.")
	} else {
		sc.say(string(r.Verdict), view.Safe, "The clean e-mails win", "At their very best, %v points answer %s of the clean pull. The rest moves the filter off the target.", copies, wholePercent(share))
	}
	sc.show(sc.pullFigure(t, share, copies))
	return nil
}

func wholePercent(share float64) string { return fmt.Sprintf("%.0f%%", 100*share) }
