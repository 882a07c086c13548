package lab

import (
	"cmp"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/shared/figure"
	"poisonlab/shared/protocol"
	"poisonlab/ui/internal/lab/internal/digest"
	"poisonlab/ui/internal/lab/internal/session"
)

// stages has a bar for each stage of a job.
func stages(job protocol.Job, log *session.Log) app.UI {
	var items []app.UI
	for _, name := range log.Stages(job) {
		stage := log.Stage(name)
		state := "waiting"
		note := ""
		filled := float64(stage.Step) / float64(max(stage.Steps, 1))
		if stage.Steps > 0 {
			note = figure.Count(stage.Step) + " of " + figure.Count(stage.Steps)
		}
		switch {
		case job.Result != nil:
			state = "done"
			note = digest.Seconds(job.Result.Timings[string(name)])
			filled = 1
		case stage.Done:
			state, note, filled = "done", "done", 1
		case !stage.Begun:
		case job.State == protocol.Running:
			state, note = "active", cmp.Or(stage.Message, note, "working")
		default:
			state = "halted"
			note = "stopped" + only(note != "", " at "+figure.Count(stage.Step))
		}
		items = append(items, app.Li().ID("%s", "stage-"+string(name)).Class(state).Aria("current", cmp.Or(only(state == "active", "step"), "false")).Body(
			bar(filled), span("name", digest.StageName(name)), span("note", note)))
	}
	return app.Ol().Class("stages").Aria("label", "Stages").Body(items...)
}
