// Package digest turns jobs into the words, numbers and figures that the lab page
// shows. All of its text is plain.
package digest

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/protocol"
	"poisonlab/shared/words"
	"poisonlab/ui/internal/lab/internal/form"
	"poisonlab/ui/internal/lab/internal/session"
)

// Name returns the words for a key's value, or the value itself.
func Name(key, value string) string { return form.Describe(key, value).Title }

// Heading names a job, or a sweep's jobs in rising order of budget, and sums up its settings.
func Heading(jobs ...protocol.Job) form.Words {
	if jobs[0].Order != nil {
		return orderHeading(jobs[0])
	}
	spec := jobs[0].NamedSpec()
	least := figure.Budget(session.Budget(spec))
	most := figure.Budget(session.Budget(jobs[len(jobs)-1].Spec))
	what := Name("data", spec.Data) + " at " + least
	if least != most {
		what = Name("data", spec.Data) + ", " + least + " to " + most
	}
	parts := []string{Name("model", spec.Model), Name("attack", spec.Attack)}
	if spec.Clip {
		parts = append(parts, "clipped")
	}
	if spec.Defense != "none" {
		parts = append(parts, "against "+Name("defense", spec.Defense))
	}
	if strings.TrimSpace(spec.Name) == "" {
		return form.Words{Title: what, About: strings.Join(parts, " · ")}
	}
	return form.Words{Title: spec.Name, About: what + " · " + strings.Join(parts, " · ")}
}

// Status is where a job stands, in a word or two.
type Status struct {
	Text string
	// Tone is a state other than done, the figure.Tone of a verdict, or complete for a sweep.
	Tone string
}

// StatusOf sums up one job.
func StatusOf(job protocol.Job) Status {
	switch {
	case job.State == protocol.Done && (job.Order != nil || job.Result == nil):
		return orderStatus(job)
	case job.Result != nil:
		return Status{words.Verdict(job.Result.Verdict), string(figure.ToneOf(job.Result.Verdict))}
	case job.State == protocol.Queued && job.Position > 0:
		return Status{"Queued, " + Place(job.Position), string(job.State)}
	default:
		return Status{form.Capital(string(job.State)), string(job.State)}
	}
}

// GroupStatus sums up a job or, if it belongs to one, a whole sweep.
func GroupStatus(jobs []protocol.Job) Status {
	if jobs[0].Sweep == "" {
		return StatusOf(jobs[0])
	}
	count := map[protocol.State]int{}
	for _, job := range jobs {
		count[job.State]++
	}
	text := fmt.Sprint(count[protocol.Done], " of ", len(jobs), " done")
	for _, state := range []protocol.State{protocol.Running, protocol.Queued, protocol.Failed, protocol.Cancelled} {
		if count[state] > 0 {
			return Status{text, string(state)}
		}
	}
	return Status{"Sweep of " + figure.Count(len(jobs)), "complete"}
}

// Place writes a position in the queue: next, 2nd, 3rd.
func Place(n int) string {
	if n == 1 {
		return "next"
	}
	suffix := map[int]string{1: "st", 2: "nd", 3: "rd"}[n%10]
	if n/10%10 == 1 {
		suffix = ""
	}
	return fmt.Sprint(n, cmp.Or(suffix, "th"))
}

// Ago writes how long before now something happened, or the date if that is long.
func Ago(then, now time.Time) string {
	switch gap := now.Sub(then); {
	case gap < time.Minute:
		return "just now"
	case gap < time.Hour:
		return fmt.Sprint(int(gap.Minutes()), " min ago")
	case gap < 24*time.Hour:
		return fmt.Sprint(int(gap.Hours()), " h ago")
	default:
		return then.In(now.Location()).Format("2 Jan 2006")
	}
}

// Seconds writes how long some work took.
func Seconds(seconds float64) string {
	if seconds < 0.05 {
		return "under 0.1 s"
	}
	return figure.Duration(seconds)
}

// Size writes the length of a file.
func Size(bytes int64) string {
	if bytes < 999_500 {
		return fmt.Sprint(max((bytes+500)/1000, 1), " kB")
	}
	return figure.Bytes(bytes)
}

// Several writes a count with its noun: 1 run, 2 runs.
func Several(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return figure.Count(n) + " " + noun
}

var stageNames = map[experiment.Stage]string{experiment.StageClean: "Clean model"}

// StageName returns a stage's title.
func StageName(stage experiment.Stage) string {
	return cmp.Or(stageNames[stage], form.Capital(string(stage)))
}
