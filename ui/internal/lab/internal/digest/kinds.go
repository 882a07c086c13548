package digest

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/protocol"
	"poisonlab/shared/report"
	"poisonlab/shared/words"
	"poisonlab/ui/internal/lab/internal/form"
	"poisonlab/ui/internal/lab/internal/session"
)

// Noun is what a person calls a job of some kind.
func Noun(kind protocol.Kind) string {
	return cmp.Or(map[protocol.Kind]string{protocol.KindAudit: "audit", protocol.KindCertify: "certificate", protocol.KindScreen: "screening"}[kind], "run")
}

// HasFile reports whether a job has a file to download.
func HasFile(job protocol.Job, name string) bool {
	return slices.ContainsFunc(job.Files, func(f protocol.File) bool { return f.Name == name })
}

// orderHeading is Heading for any job but a run.
func orderHeading(job protocol.Job) form.Words {
	spec := job.NamedSpec()
	subject := Name("data", spec.Data)
	about := Name("model", spec.Model)
	switch job.Kind {
	case protocol.KindScreen:
		subject, about = job.Uploads[job.Order.Rows], "New rows, held against a gate"
	case protocol.KindCertify:
		about += " · " + figure.Budget(session.Budget(spec)) + " · " + Name("defense", form.OfOrder(*job.Order).Value("defense"))
	case protocol.KindAudit, protocol.KindRun:
	}
	what := form.Capital(Noun(job.Kind)) + " of " + subject
	if strings.TrimSpace(spec.Name) == "" {
		return form.Words{Title: what, About: about}
	}
	return form.Words{Title: spec.Name, About: what + " · " + about}
}

// orderStatus is StatusOf for any finished job but a run. An audit's own verdict is not
// that of the attack that it kept.
func orderStatus(job protocol.Job) Status {
	switch r := job.Result; {
	case job.Screening != nil && job.Screening.WithinBudget:
		return Status{"Screened", "complete"}
	case job.Screening != nil:
		return Status{"Not covered", string(figure.Unclear)}
	case r != nil && r.Survey != nil:
		return Status{form.Capital(report.SurveyVerdict(r.Survey)), string(figure.ToneOf(r.Survey.Verdict))}
	case r != nil && r.Ceiling != nil:
		return Status{words.Verdict(r.Verdict), string(report.CeilingTone(r))}
	default:
		return Status{"Done", "complete"}
	}
}

// Report returns a finished job's report, as far as its Result tells it, with the
// uploads' names in place of their IDs.
func Report(job protocol.Job) report.Page {
	o := &experiment.Outcome{Result: *job.Result}
	o.Result.Spec = job.Named(o.Result.Spec)
	if o.Result.Survey != nil {
		o.Result.Survey = new(*o.Result.Survey)
		o.Result.Survey.Spec = job.Named(o.Result.Survey.Spec)
	}
	if HasFile(job, "certificate.json") {
		o.Certificate = new(experiment.Certificate) // the page only says that there is one
	}
	return report.PageOf(o)
}

// Reading sums up how an upload was read.
func Reading(p protocol.Preview) string {
	const mostClasses = 6
	if p.TrainCount == 0 {
		return "It cannot be used as it is set now. The reason is beside the start button."
	}
	text := fmt.Sprintf("%s for training and %s for testing, with %s. ", Several(p.TrainCount, "row"), figure.Count(p.TestCount), Several(p.Features, "feature"))
	if p.Classes == nil {
		return text + "The label is a quantity."
	}
	var classes []string
	for _, class := range p.Classes[:min(len(p.Classes), mostClasses)] {
		classes = append(classes, class.Name+" ("+figure.Count(class.Rows)+")")
	}
	if more := len(p.Classes) - mostClasses; more > 0 {
		classes = append(classes, "and "+figure.Count(more)+" more")
	}
	return text + "Training rows by class: " + strings.Join(classes, ", ") + "."
}
