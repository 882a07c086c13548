package cli

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"

	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
)

const (
	refreshEvery = 150 * time.Millisecond
	// logEvery keeps a day's log to a few thousand lines.
	logEvery = 15 * time.Second
	// textColumn is where a message begins, after its mark and stage.
	textColumn = 12
)

// display shows a run's events: on a terminal, finished stages above one live
// bar, and elsewhere as plain lines.
type display struct {
	screen
	out  io.Writer
	bars *mpb.Progress // nil unless on a terminal
	live *mpb.Bar
	now  func() time.Time

	mu       sync.Mutex
	doing    activity
	lastLine time.Time
	// promised is the seconds of the latest estimate that was shown.
	promised float64
	// brief hides everything but warnings and the work in hand, which the
	// title then names. It suits a command that makes many runs.
	brief  bool
	title  string
	warned map[string]bool
}

func newDisplay(w io.Writer) *display {
	d := &display{screen: screenOf(w), out: w, now: time.Now, lastLine: time.Now(), warned: map[string]bool{}}
	if d.terminal {
		d.bars = mpb.New(mpb.WithOutput(w), mpb.WithRefreshRate(refreshEvery))
		d.out = d.bars
		d.live, _ = d.bars.Add(0, mpb.BarFillerFunc(func(w io.Writer, bar decor.Statistics) error {
			d.mu.Lock()
			defer d.mu.Unlock()
			_, err := io.WriteString(w, d.doing.liveLine(d.screen, min(d.width, bar.AvailableWidth), d.now()))
			return err
		}), mpb.BarFillerTrim())
	}
	return d
}

// show takes in one event.
func (d *display) show(event experiment.Event) {
	// mpb draws on the goroutine that takes writes, so none may be made under the lock.
	if line := d.absorb(event); line != "" {
		fmt.Fprintln(d.out, line)
	}
}

// absorb returns the line, if any, that the event leaves for good.
func (d *display) absorb(event experiment.Event) string {
	d.mu.Lock()
	defer d.mu.Unlock()
	now := d.now()
	switch event.Kind {
	case experiment.EventStart:
		d.doing = activity{title: d.title, stage: event.Stage, began: now, latest: event}
	case experiment.EventProgress:
		d.doing.title = d.title
		d.doing.advance(event, now)
		if !d.terminal && now.Sub(d.lastLine) >= logEvery {
			return d.line("", string(event.Stage), d.doing.logLine(now), "")
		}
	case experiment.EventFinish:
		took := ""
		if spent := now.Sub(d.doing.began); d.doing.stage == event.Stage && spent >= time.Second/10 {
			took = figure.Duration(spent.Seconds())
		}
		d.doing = activity{}
		if !d.brief {
			return d.line(d.paint(green, "✓"), string(event.Stage), finishText(event), took)
		}
	case experiment.EventEstimate:
		if event.Estimate != nil && !d.brief {
			return d.estimateLine(*event.Estimate)
		}
	case experiment.EventNote:
		if !d.warned[event.Message] {
			d.warned[event.Message] = true
			return d.line("", "note", event.Message, "")
		}
	case experiment.EventWarning:
		if !d.warned[event.Message] {
			d.warned[event.Message] = true
			return d.line(d.paint(yellow, "!"), "warning", event.Message, "")
		}
	}
	return ""
}

// estimateLine tells of a long wait, and after that only of a large correction.
func (d *display) estimateLine(e experiment.Estimate) string {
	const longWait, largeFactor = 10, 1.5
	if e.Spent == 0 {
		d.promised = 0
		if e.Seconds < longWait {
			return ""
		}
		d.promised = e.Seconds
		return d.line("", "estimate", fmt.Sprintf("about %s, and %s of memory", figure.Duration(e.Seconds), figure.Bytes(e.Bytes)), "")
	}
	near := e.Seconds < largeFactor*d.promised && d.promised < largeFactor*e.Seconds
	if near || max(e.Seconds, d.promised)-e.Spent < longWait {
		return ""
	}
	d.promised = e.Seconds
	return d.line("", "estimate", fmt.Sprintf("now about %s more, and %s in all", figure.Duration(e.Seconds-e.Spent), figure.Duration(e.Seconds)), "")
}

func (d *display) line(mark, label, text, took string) string {
	d.lastLine = d.now()
	if took != "" {
		text += " (" + took + ")"
	}
	if !d.terminal {
		return printable(label + ": " + text)
	}
	if mark == "" {
		mark = " "
	}
	return fmt.Sprintf("%s %s %s", mark, d.paint(bold, fmt.Sprintf("%-9s", printable(label))), d.wrap(text, textColumn))
}

// note prints a line of the command's own among the stages.
func (d *display) note(label, format string, args ...any) {
	d.mu.Lock()
	line := d.line("", label, fmt.Sprintf(format, args...), "")
	d.mu.Unlock()
	fmt.Fprintln(d.out, line)
}

// warn shows a warning, unless it has been shown.
func (d *display) warn(message string) {
	d.show(experiment.Event{Kind: experiment.EventWarning, Message: message})
}

// focus turns the display brief, and names the run that begins now.
func (d *display) focus(title string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.brief, d.title = true, title
}

// close takes the live bar away. It may be called again.
func (d *display) close() {
	if d.bars == nil {
		return
	}
	d.live.Abort(true)
	d.bars.Wait()
	d.bars = nil
}
