package specflag

import (
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"poisonlab/shared/experiment"
	"poisonlab/shared/report"
)

func TestThrowawayIsInTheFlagsTheAuditAndItsReport(t *testing.T) {
	set := pflag.NewFlagSet("", pflag.ContinueOnError)
	Add(set)
	if help := set.FlagUsages(); !strings.Contains(help, "how many of the newest rows") || !strings.Contains(set.Lookup("defense").Usage, "newest") {
		t.Errorf("the help is\n%s", help)
	}
	for flags, want := range map[string]any{
		"--defense newest":                  4,
		"--defense newest --newest-rows 7":  7,
		"--defense newest --newest-rows 51": "from 1 to 50",
		"--defense sever --newest-rows 7":   "--newest-rows is for --defense newest",
	} {
		spec, err := apply(experiment.Spec{Data: "or", Attack: "label-flip", Budget: new(experiment.Share(0.1))}, strings.Fields(flags))
		if err != nil {
			t.Fatal(err)
		}
		outcome, err := experiment.Run(t.Context(), spec, experiment.Env{})
		if refusal, refused := want.(string); refused {
			if err == nil || !strings.Contains(err.Error(), refusal) {
				t.Errorf("%s gave %v", flags, err)
			}
		} else if err != nil || len(outcome.Result.Defense.Caught) != want {
			t.Errorf("%s gave %+v, %v", flags, outcome, err)
		}
	}

	// No defense is named, so the audit must find it by itself. It then drops all ten poison rows.
	spec, _ := apply(experiment.Spec{Data: "or", TargetSteps: 3}, strings.Fields("--newest-rows 10"))
	outcome, err := experiment.Audit(t.Context(), spec, experiment.AuditOptions{Budgets: []float64{0.05}}, experiment.Env{})
	if err != nil {
		t.Fatal(err)
	}
	defenses := outcome.Result.Survey.Defenses
	if last := defenses[len(defenses)-1]; last.Name != "newest" || last.Change.After != last.Change.Before || last.UncheckedChange.After != last.Change.Before {
		t.Errorf("the audit has %+v", last)
	}
	var page strings.Builder
	if err := report.Run(&page, outcome); err != nil {
		t.Fatal(err)
	}
	for _, phrase := range []string{"<td>newest</td>", "Newest out", "Drops the rows that came last.", "--newest-rows"} {
		if !strings.Contains(page.String(), phrase) {
			t.Errorf("the report lacks %q", phrase)
		}
	}
}
