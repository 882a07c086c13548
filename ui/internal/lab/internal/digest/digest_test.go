package digest

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"poisonlab/shared/chart"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
	"poisonlab/shared/words"
	"poisonlab/ui/internal/lab/internal/session"
)

func job(t *testing.T, text string) protocol.Job {
	t.Helper()
	spec, err := experiment.ParseSpec([]byte(text))
	if err == nil {
		spec, err = spec.Resolve()
	}
	if err != nil {
		t.Fatal(err)
	}
	return protocol.Job{Spec: spec}
}

// blank returns a Result in which nothing has been measured.
func blank(t *testing.T, spec string) *experiment.Result {
	return new(session.Log).Result(job(t, spec))
}

func TestSmallWords(t *testing.T) {
	now := time.Date(2026, 3, 4, 12, 0, 0, 0, time.UTC)
	for _, c := range [][2]string{
		{Place(1), "next"}, {Place(2), "2nd"}, {Place(11), "11th"}, {Place(21), "21st"}, {Place(113), "113th"},
		{Ago(now.Add(time.Hour), now), "just now"}, {Ago(now.Add(-150*time.Second), now), "2 min ago"}, {Ago(now.AddDate(0, 0, -2), now), "2 Mar 2026"},
		{words.Distance(2e-4), "0.02%"}, {words.Distance(641.4769), "64,148%"},
		{Size(12), "1 kB"}, {Size(31_400), "31 kB"}, {Size(999_900), "1 MB"},
		{Label(1, []string{"1", "7"}), "label 7"}, {Label(1, []string{""}), "class 1"}, {Label(0.5, []string{"a"}), "class 0.5"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestHeadings(t *testing.T) {
	for want, jobs := range map[string][]protocol.Job{
		"{MNIST at 3% Linear · Gradient Canceling}":                       {job(t, `{"data": "mnist"}`)},
		"{Mine mine.csv at 3% · Linear · TGDA · clipped · against Sever}": {job(t, `{"name": "Mine", "data": "upload:a", "attack": "tgda", "clip": true, "defense": "sever"}`)},
		"{mine.csv, 1% to 3% Linear · Gradient Canceling · against DPA}":  {job(t, `{"data": "upload:a", "budget": 0.01, "defense": "dpa"}`), job(t, `{"data": "upload:a"}`)},
	} {
		jobs[0].Uploads = map[string]string{"upload:a": "mine.csv"}
		if got := fmt.Sprint(Heading(jobs...)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestASweepShowsItsLeastSettledState(t *testing.T) {
	for want, states := range map[Status][]protocol.State{
		{"1 of 3 done", "running"}: {protocol.Done, protocol.Failed, protocol.Running},
		{"1 of 2 done", "failed"}:  {protocol.Done, protocol.Failed},
		{"Sweep of 2", "complete"}: {protocol.Done, protocol.Done},
	} {
		var jobs []protocol.Job
		for _, state := range states {
			jobs = append(jobs, protocol.Job{Sweep: "s", State: state})
		}
		if got := GroupStatus(jobs); got != want {
			t.Errorf("%v gave %v, want %v", states, got, want)
		}
	}
}

// A defended Result keeps the defended model's figures under the name poisoned.
func TestTilesTellDefendedFromUndefended(t *testing.T) {
	r := blank(t, `{"data": "mnist", "defense": "sever"}`)
	r.Tau, r.CleanAccuracy, r.PoisonedAccuracy = 0.05, 0.9, 0.5
	tiles := func() (all string) {
		for _, tile := range Tiles(r) {
			all += fmt.Sprint(tile.Key, " ", tile.Value, " ", tile.Note, "\n")
		}
		return all
	}
	if got := tiles(); !strings.Contains(got, "poisoned 50.00% down 40.00 points") || !strings.Contains(got, "defended "+Dash) || !strings.Contains(got, "no smaller budget can work") {
		t.Errorf("before the defense the tiles are\n%s", got)
	}
	r.Defense, r.PoisonedAccuracy = &experiment.Defense{UndefendedAccuracy: 0.5}, 0.85
	if got := tiles(); !strings.Contains(got, "poisoned 50.00%") || !strings.Contains(got, "defended 85.00% down 5.00 points") {
		t.Errorf("after the defense the tiles are\n%s", got)
	}
}

func TestAComparisonKeepsLossesApartFromAccuracies(t *testing.T) {
	classes, line := blank(t, `{"data": "or"}`), blank(t, `{"data": "regression"}`)
	classes.CleanAccuracy, classes.CleanLoss, line.CleanLoss = 0.9, 0.3, 0.25
	want := fmt.Sprint([]Row{{"Clean accuracy", []string{"90.00%", Dash}}, {"Clean loss", []string{Dash, "0.25"}}})
	if got := fmt.Sprint(Measures(classes, line)); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestASweepWithoutSuccessIsNoProofOfSafety(t *testing.T) {
	results := []experiment.Result{
		{Budget: 0.01, Verdict: experiment.BelowThreshold}, {Budget: 0.04, Verdict: experiment.Reached}, {Budget: 0.08, Verdict: experiment.Reached},
	}
	if got := words.SweepFinding(results); !strings.HasSuffix(got, "reached it was 4%.") {
		t.Errorf("got %q", got)
	}
	if got := words.SweepFinding(results[:1]); !strings.Contains(got, "does not prove") {
		t.Errorf("got %q", got)
	}
}

func TestScatterGroupsByLabel(t *testing.T) {
	f := Scatter(&experiment.Snapshot{Labels: []float64{1, 0, 1}, Values: []float64{1, 2, 0, 3, 4, 0, 5, 6, 0}}, []string{"ill", "well"})
	if well := f.Marks[1].(chart.Points); len(f.Marks) != 2 || fmt.Sprintf("%s %v %v", well.Label, well.X, well.Y) != "well [1 5] [2 6]" {
		t.Errorf("the marks are %v", f.Marks)
	}
	if wide := Scatter(&experiment.Snapshot{Labels: []float64{1}}, nil); wide.Marks != nil {
		t.Errorf("a snapshot without values has the marks %v", wide.Marks)
	}
}
