package cli

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/mattn/go-runewidth"

	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
)

// activity is the stage in hand and how far it has come.
type activity struct {
	title  string
	stage  experiment.Stage
	began  time.Time
	latest experiment.Event

	// The pace is measured from the first step seen of the current count, which
	// after a resume is not step 0.
	firstStep         int
	firstAt, latestAt time.Time
}

func (a *activity) advance(event experiment.Event, now time.Time) {
	if event.Stage != a.stage {
		a.stage, a.began = event.Stage, now
		a.firstAt = time.Time{}
	}
	if a.firstAt.IsZero() || event.Steps != a.latest.Steps || event.Step < a.latest.Step {
		a.firstStep, a.firstAt = event.Step, now
	}
	a.latest, a.latestAt = event, now
}

// timeLeft is an upper estimate, since a solver that converges stops early.
func (a *activity) timeLeft(now time.Time) string {
	done, spent := a.latest.Step-a.firstStep, a.latestAt.Sub(a.firstAt)
	if done <= 0 || spent < time.Second/2 || a.latest.Step >= a.latest.Steps {
		return ""
	}
	left := spent.Seconds()/float64(done)*float64(a.latest.Steps-a.latest.Step) - now.Sub(a.latestAt).Seconds()
	return "≤ " + figure.Duration(float64(int(max(left, 0))+1)) + " left"
}

func (a *activity) count() string {
	if a.latest.Steps == 0 {
		return ""
	}
	return figure.Count(a.latest.Step) + "/" + figure.Count(a.latest.Steps)
}

func (a *activity) measures() string {
	var parts []string
	if x := a.latest.Residual; x != nil {
		parts = append(parts, "residual "+figure.Number(*x))
	}
	if x := a.latest.Loss; x != nil {
		parts = append(parts, "loss "+figure.Number(*x))
	}
	if x := a.latest.Accuracy; x != nil {
		parts = append(parts, "accuracy "+figure.Percent(*x))
	}
	return strings.Join(parts, ", ")
}

func (a *activity) logLine(now time.Time) string {
	return joinPresent(", ", a.title, a.latest.Message, a.count(), a.measures(), a.timeLeft(now))
}

// liveLine fits the activity into width columns, the least important parts last.
func (a *activity) liveLine(s screen, width int, now time.Time) string {
	if a.stage == "" {
		return ""
	}
	spinner := []rune("⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏")
	frame := spinner[int(now.Sub(a.began)/refreshEvery)%len(spinner)]
	line := s.paint(cyan, string(frame)) + " " + s.paint(bold, fmt.Sprintf("%-9.9s", printable(string(a.stage)))) + " "
	room := width - textColumn - 1
	if a.latest.Steps > 0 {
		const forText, shortestBar, longestBar = 52, 8, 24 // the text is a count, a time and a measure
		length := min(max(room-forText, shortestBar), longestBar)
		filled := min(max(length*a.latest.Step/a.latest.Steps, 0), length)
		line += s.paint(cyan, strings.Repeat("━", filled)) + s.paint(faint, strings.Repeat("─", length-filled)) + " "
		room -= length + 1
	}
	text := joinPresent(" · ", a.count(), a.timeLeft(now), a.title, a.measures(), a.latest.Message)
	return line + runewidth.Truncate(strings.Join(strings.Fields(printable(text)), " "), max(room, 0), "…")
}

func finishText(event experiment.Event) string {
	text := event.Message
	if event.Accuracy != nil && figure.Measured(*event.Accuracy) && !strings.Contains(text, "accuracy") {
		text = joinPresent("; ", text, "test accuracy "+figure.Percent(*event.Accuracy))
	}
	return cmp.Or(text, "done")
}

func joinPresent(separator string, parts ...string) string {
	var present []string
	for _, part := range parts {
		if part != "" {
			present = append(present, part)
		}
	}
	return strings.Join(present, separator)
}
