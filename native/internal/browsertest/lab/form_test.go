//go:build browser

package lab

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"poisonlab/native/internal/browsertest"
	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/native/internal/server"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

func (f *fixture) options(selector string) []string {
	f.t.Helper()
	return browsertest.Eval[[]string](f.Tab, fmt.Sprintf("[...document.querySelector(%q).options].map((o) => o.value)", selector))
}

func TestTheFormOffersWhatTheServerHas(t *testing.T) {
	f := start(t, server.Config{})
	f.signIn(f.student(protocol.Limits{JobSeconds: 60}))
	offer := labtest.Must(f.queue.Offer(t.Context()))(t)
	for _, key := range []string{"data", "model", "device"} {
		if got := f.options("#field-" + key); !slices.Equal(got, offer.Choices[key]) || slices.Contains(got, "cuda") {
			t.Errorf("%s offers %v, and the server %v", key, got, offer.Choices[key])
		}
	}

	f.Set("#field-data", "gaussian")
	f.Set("#field-budget", "lots")
	f.says("#problem", "give a percentage")
	f.WaitFor("#field-budget[aria-invalid=true]")
	f.Set("#field-budget", "12.5")
	f.Set("#field-solver", "adam")
	f.Set("#field-steps", "9000000")
	f.says("#problem", "this token allows")
	f.Click("#new-run .card:has(#field-steps) summary")
	f.inspect("refused")

	f.Reload()
	f.says("#problem", "this token allows")
	f.Set("#field-steps", "20")
	f.WaitFor("#problem:empty")
	f.Click("#start")
	if spec := f.finished().Spec; spec.Data != "gaussian" || *spec.Budget != 0.125 || spec.Solver != "adam" || spec.Steps != 20 {
		t.Errorf("the server got %+v", spec)
	}

	f.Click("#to-new")
	f.Click(".presets button:last-child")
	f.visit("#history")
	f.Click("#history tbody a")
	f.Click("#edit")
	f.says("#estimate", "At once")
	if steps, decay := f.Property("#field-steps", "value"), f.Property("#field-weight_decay", "value"); steps != "20" || decay != "" {
		t.Errorf("the form has %q steps and a weight decay of %q, want what was typed and no more", steps, decay)
	}
}

func TestEveryAttackAndDefense(t *testing.T) {
	f := start(t, server.Config{})
	f.signIn(adminToken)
	f.Set("#field-data", "gaussian")
	f.Set("#field-budget", "20")
	f.Set("#field-steps", "20")
	attacks, defenses := experiment.Choices("attack"), experiment.Choices("defense")
	for i := range max(len(attacks), len(defenses)) {
		attack, defense := attacks[(i+len(attacks)-1)%len(attacks)], defenses[i%len(defenses)]
		f.Click("#to-new")
		f.Click("#attack-" + attack)
		f.Click("#defense-" + defense)
		f.Click("#start")
		r := f.finished().Result
		if r.Spec.Attack != attack || r.Spec.Defense != defense || f.Has("#tile-tau") != (r.Spec.Target != "none") || f.Has("#defense") != (r.Defense != nil) {
			t.Fatalf("%s against %s ran as %+v, and shows %s", attack, defense, r.Spec, f.Text("#run"))
		}
		if r.Defense == nil {
			continue
		}
		f.says("#tile-poisoned", percent(r.Defense.UndefendedAccuracy))
		f.says("#tile-defended", percent(r.PoisonedAccuracy))
		f.says("#defense tbody tr:first-child td:last-child", percent(r.Defense.CleanAccuracy))
		switch defense {
		case "sever":
			f.says("#defense .caught", fmt.Sprint(len(r.Defense.Caught), " of ", r.PoisonCount))
			f.inspect("defended")
		case "dpa":
			f.says("#defense", "Certified"+percent(r.Defense.CertifiedAccuracy))
			f.WaitFor("#plot-certified svg")
			f.Shoot("lab-certified")
		}
	}
}

func TestOwnTableAndWeights(t *testing.T) {
	const limit = 20_000
	table := "outcome;dose;age\n"
	for i := range 200 {
		table += fmt.Sprintf("%s;%d,5;%d\n", []string{"<b>ill", "well"}[i%2], i%7+4*(i%2), 20+i*13%50)
	}
	f := start(t, server.Config{UploadBytes: limit})
	f.Tolerate("status of 400")
	f.signIn(adminToken)
	f.Upload("#upload-data", f.write("large.csv", strings.Repeat("x", 2*limit)))
	f.says(".field .problem", "takes at most 20 kB")
	f.Upload("#upload-data", f.write("patients & co.csv", table))
	f.WaitFor("select#field-label")
	f.Click("#kind-run")
	f.Set("#field-label", "outcome")
	f.Upload("#upload-target", f.write("wanted.json", `{"coef_": [[0.2, 0.01]], "intercept_": [-1]}`))
	f.says("#field-target option:checked", "wanted.json")
	f.Set("#field-budget", "50")
	f.estimated()
	f.inspect("upload")
	f.Click("#start")

	job := f.finished()
	f.says("h1", "patients & co.csv")
	if !slices.Equal(job.Result.Classes, []string{"<b>ill", "well"}) || !strings.HasPrefix(job.Spec.Target, protocol.UploadPrefix) {
		t.Errorf("the run had the classes %q and the target %s", job.Result.Classes, job.Spec.Target)
	}
	f.says("#poison svg", "<b>ill")
	f.says("#reading", "semicolon")
	f.Shoot("lab-table")
	f.Click("[data-file='poison.csv']")
	if poison := string(f.Downloaded("poison.csv")); !strings.Contains(poison, "dose") {
		t.Errorf("the poison is not in the table's columns: %.100s", poison)
	}

	f.Click("#to-server")
	f.awaitCount("#uploads li", 2)
	f.inspect("server")
	f.Click("#uploads summary")
	f.Click("#uploads button")
	f.awaitCount("#uploads li", 1)
}
