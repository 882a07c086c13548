package lab

import (
	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/shared/protocol"
	"poisonlab/ui/internal/lab/internal/form"
	"poisonlab/ui/internal/lab/internal/session"
)

// presetChecks has the server's answer for each preset that it was asked about, by
// title: why the token may not run it, or nil.
type presetChecks map[string]error

// checkNext asks about one preset at a time, so that a class that signs in together
// does not hold up its own forms. After a failure, the form's next opening goes on.
func (c presetChecks) checkNext(s *session.Session) {
	for _, preset := range form.Presets(s.Server) {
		if _, asked := c[preset.Title]; asked {
			continue
		}
		c[preset.Title] = nil
		forecastDraft(s, preset.Draft(), func(_ protocol.Forecast, _ int, refusal, err error) {
			if err != nil {
				delete(c, preset.Title)
				return
			}
			c[preset.Title] = refusal
			c.checkNext(s)
		})
		return
	}
}

// forecastDraft asks what a Draft, or its sweep's costliest run, would cost. The refusal
// is the limit that it passes.
func forecastDraft(s *session.Session, draft form.Draft, then func(forecast protocol.Forecast, runs int, refusal, err error)) {
	order, err := draft.Order()
	var sweep protocol.SweepRequest
	if err == nil && draft.IsSweep() {
		sweep, err = draft.Request()
	}
	if err != nil {
		then(protocol.Forecast{}, 0, nil, err)
		return
	}
	if n := len(sweep.Budgets); n > 0 {
		order.Spec.Budget = &sweep.Budgets[n-1]
	}
	s.Orders.Estimate(order, func(forecast protocol.Forecast, err error) {
		refusal := form.CheckSweep(sweep, s.Identity.Limits)
		if forecast.Refusal != nil {
			refusal = forecast.Refusal
		}
		then(forecast, max(len(sweep.Budgets)*sweep.Repeats, 1), refusal, err)
	})
}

// presetButtons steps aside for an upload, whose preview should be in sight.
func presetButtons(e *editor) app.UI {
	var buttons []app.UI
	for _, preset := range form.Presets(e.session.Server) {
		var beyond app.UI
		if refusal := e.presetChecks[preset.Title]; refusal != nil {
			beyond = span("beyond", form.Cause(refusal))
		}
		buttons = append(buttons, button("", func() { e.replace(preset.Draft()) }, preset.Title).DataSet("preset", preset.Title).
			Aria("pressed", preset.Matches(e.draft)).Body(app.Strong().Text(preset.Title), span("", preset.About), beyond))
	}
	return app.Div().Class("presets").Role("group").Aria("label", "Examples").Hidden(e.draft.HasUpload()).Body(buttons...)
}
