package lesson

import (
	"context"
	"math"
	"strconv"

	"poisonlab/shared/chart"
	"poisonlab/shared/experiment"
	"poisonlab/ui/internal/view"
)

// scene is one drawing of a lesson: the page that it fills in, and what the
// reader's next actions on that page will mean.
type scene struct {
	*Session
	ctx  context.Context
	page *view.Page

	figures []*figure
	marks   map[string][]view.Mark
	// omitted lists the settings whose controls do not apply just now.
	omitted  []string
	commands map[string]func(value string)
	lastStep int
	// exported is the run that the reader can save.
	exported *attempt
	// queue is the work that this drawing did without.
	queue []func(context.Context)
}

// read adds a number to watch.
func (sc *scene) read(key, label string, value float64) {
	sc.readAs(key, label, value, chart.Number(value))
}

// readExpert adds a number that is folded away with the expert controls.
func (sc *scene) readExpert(key, label string, value float64) {
	sc.read(key, label, value)
	sc.page.Readings[len(sc.page.Readings)-1].Expert = true
}

func (sc *scene) readShare(key, label string, share experiment.Number) {
	sc.readAs(key, label, float64(share), percent(share))
}

func (sc *scene) readAs(key, label string, value float64, text string) {
	sc.page.Readings = append(sc.page.Readings, view.Reading{Key: key, Label: label, Text: text, Exact: strconv.FormatFloat(value, 'g', -1, 64)})
}

func percent(share experiment.Number) string {
	if math.IsNaN(float64(share)) {
		return "–"
	}
	return chart.Number(percentage(share)) + "%"
}

// percentage has one decimal.
func percentage(share experiment.Number) float64 { return math.Round(1000*float64(share)) / 10 }

// mark marks a value on a slider. One that is off an end, even at infinity, stays
// finite, since JSON must carry it.
func (sc *scene) mark(key, text string, value float64) {
	slider, _ := sc.setting(key)
	at := (value - slider.Min) / (slider.Max - slider.Min)
	sc.marks[key] = append(sc.marks[key], view.Mark{At: max(-1, min(at, 2)), Text: text})
}

// timeline gives the lesson something to play, and returns the step to show.
func (sc *scene) timeline(unit string, last, milliseconds int) int {
	step := min(sc.step, last)
	if step == atEnd {
		step = last
	}
	sc.lastStep = last
	sc.page.Timeline = &view.Timeline{Step: step, Last: last, Unit: unit, Playing: sc.playing, Pace: milliseconds}
	return step
}

// attackTimeline plays any number of an attack's steps in a few seconds.
func (sc *scene) attackTimeline(last int) int {
	const total, quickest, slowest = 3000, 20, 250 // milliseconds
	return sc.timeline("Step", last, max(quickest, min(total/max(last, 1), slowest)))
}

// command adds a control that is no part of the link.
func (sc *scene) command(control view.Control, do func(value string)) {
	sc.page.Controls = append(sc.page.Controls, control)
	sc.commands[control.Key] = do
}
