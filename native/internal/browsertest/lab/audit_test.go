//go:build browser

package lab

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"testing"

	"poisonlab/native/cpu"
	"poisonlab/native/internal/datastore"
	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/native/internal/server"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

const loanColumns = "id,income,years,outcome,branch,region\n"

// loans has an id, gaps, a category and a rare class, whose label is not its last column.
func loans() string {
	random, table := rand.New(rand.NewPCG(1, 2)), loanColumns
	for i := range 400 {
		outcome, shift := "repaid", 0.0
		if i%12 == 0 {
			outcome, shift = "<b>defaulted", 2
		}
		income := fmt.Sprintf("%.2f", 50+10*(random.NormFloat64()-shift))
		if i%17 == 3 {
			income = ""
		}
		table += fmt.Sprintf("%d,%s,%.0f,%s,%d,%c\n", i+1, income, 12+2*(random.NormFloat64()-shift), outcome, random.IntN(9), 'a'+random.IntN(3))
	}
	return table
}

// audit is experiment.Audit, held by any brake for its name once it is under way.
func (f *fixture) audit(ctx context.Context, spec experiment.Spec, options experiment.AuditOptions, env experiment.Env) (*experiment.Outcome, error) {
	return experiment.Audit(ctx, spec, options, f.braked(ctx, spec.Name, experiment.StageAudit, env))
}

func (f *fixture) student(limits protocol.Limits) (secret string) {
	return labtest.Must(f.queue.Owners.Create(f.t.Context(), []string{"ada"}, protocol.Identity{Role: protocol.Student, Limits: limits}))(f.t)[0].Secret
}

func surveyJSON(t *testing.T, s experiment.Survey) string {
	s.Spec.Data = ""
	s.Seconds = 0
	return string(labtest.Must(json.Marshal(s))(t))
}

func TestAnOwnerAuditsATableAndScreensAnother(t *testing.T) {
	f := start(t, server.Config{})
	t.Cleanup(labtest.Must(f.queue.Work(t.Context(), jobs.WorkerConfig{Name: "second", Device: "cpu", Slice: labtest.Patience}))(t).Stop)
	f.Tolerate("status of 400")
	f.signIn(f.student(protocol.StudentLimits()))
	table := f.write("loans.csv", loans())
	f.Upload("#upload-own", table)
	f.WaitFor("#kind-audit:checked")
	f.WaitFor("select#field-label")
	if got := f.options("#field-label"); !slices.Equal(got[1:], strings.Split(strings.TrimSpace(loanColumns), ",")) {
		t.Errorf("the label is chosen from %q", got)
	}
	f.Set("#field-label", "outcome")
	f.says("#read-as", "<b>defaulted (")
	f.says("#preview .notes", "median")
	f.WaitFor("[data-column=id]:not(:checked)")
	f.Click("[data-column=branch]")
	f.says("#preview tr:has([data-column=branch])", "left out")
	f.Set("#field-budgets", "3, 10")
	f.Click("#defenses-range")
	f.Click("#defenses-slab")
	f.Set("#field-name", "Loans")
	f.estimated()
	f.inspect("preview")

	release := f.hold("Loans", 2)
	f.Click("#start")
	f.WaitFor("#progress strong:not(:empty)")
	f.Reload()
	f.WaitFor("#run:is([data-state=running], [data-state=queued]) #progress strong:not(:empty)")
	f.inspect("auditing")
	release()
	job := f.finished()
	f.inspect("audited")

	device := cpu.New(1)
	defer device.Close()
	spec := job.Order.Spec
	spec.Data = table
	local := labtest.Must(experiment.Audit(t.Context(), spec, job.Order.Options, experiment.Env{Device: device, LoadData: datastore.Store{}.LoadData}))(t).Result
	if there, here := surveyJSON(t, *job.Result.Survey), surveyJSON(t, *local.Survey); there != here || !slices.Equal(spec.Ignore, []string{"branch"}) {
		t.Errorf("with %v ignored, the server found\n%s\nand a local audit\n%s", spec.Ignore, there, here)
	}
	workers := map[string]bool{}
	for _, trial := range job.Trials {
		workers[trial.Worker] = true
	}
	if len(workers) != 2 || local.Metric != "balanced" || len(job.Order.Options.Defenses) != 2 {
		t.Errorf("the trials went to %v, and judged by %s with %v", workers, local.Metric, job.Order.Options.Defenses)
	}
	f.says("#explanation", local.Survey.Conclusion[0])
	f.says("#recommendation", local.Survey.Recommendation.Text[0])
	f.screen()
}

func TestACertificateScreensNewRows(t *testing.T) {
	f := start(t, server.Config{})
	f.Tolerate("status of 400")
	f.signIn(adminToken)
	f.Upload("#upload-data", f.write("loans.csv", loans()))
	f.WaitFor("select#field-label")
	f.Set("#field-label", "outcome")
	f.Click("#kind-certify")
	f.Click("#defense-slab")
	f.estimated()
	f.inspect("certify")
	f.Click("#start")
	if c := f.finished().Result.Ceiling; c.Gate != "slab" {
		t.Errorf("the gate is %s", c.Gate)
	}
	f.inspect("certificate")
	f.screen()
	f.Click("#to-history")
	f.says("#history tbody", "Screening of new.csv")
	f.says("#history tbody", "Certificate of loans.csv")
	f.inspect("kinds")
}

// screen holds three rows against the gate in view, of which one has an impossible income.
func (f *fixture) screen() {
	f.t.Helper()
	f.Upload("#upload-rows", f.write("new.csv", loanColumns+"901,50,12,repaid,4,a\n902,5000,12,repaid,4,a\n903,51,12,repaid,4,b\n"))
	f.says("#tile-rejected strong", "1")
	f.says("#rejections", "income")
	f.inspect("screened")
	f.Click("[data-file='rejected.csv']")
	if rejected := string(f.Downloaded("rejected.csv")); !strings.Contains(rejected, "902,5000") || strings.Contains(rejected, "901") {
		f.t.Errorf("rejected.csv has %q", rejected)
	}
}

func TestAdviceIsAButton(t *testing.T) {
	f := start(t, server.Config{})
	f.signIn(adminToken)
	f.visit("#run=" + f.submit(`{"data": "gaussian", "budget": "3%", "name": "first"}`))
	f.finished()
	f.WaitFor("#run [data-advice=clip]")
	if text := f.Text("#run"); strings.Contains(text, "--") {
		t.Errorf("the page spells a flag: %s", text)
	}
	f.inspect("advice")
	f.Click("#run [data-advice=clip]")
	f.WaitFor("#field-clip:checked:focus")
	f.Click("#start")
	if spec := f.finished().Spec; !spec.Clip || spec.Name != "first" {
		t.Errorf("the advice gave %+v", spec)
	}
}

func TestAPresetSaysThatItIsBeyondTheToken(t *testing.T) {
	f := start(t, server.Config{})
	f.signIn(f.student(protocol.Limits{ActiveJobs: 2}))
	f.says(".presets .beyond", "this token may have 2")
	if preset := f.Text(".presets button:has(.beyond)"); !strings.Contains(strings.ToLower(preset), "sweep") {
		t.Errorf("a single job is said to be beyond the token: %s", preset)
	}
	f.inspect("beyond")
}

func TestAnAdminRemovesAnOwner(t *testing.T) {
	f := start(t, server.Config{})
	ada := labtest.Must(f.queue.Owners.Authenticate(t.Context(), f.student(protocol.StudentLimits())))(t)
	labtest.Must(f.queue.Uploads.Add(t.Context(), ada, "hers.csv", -1, strings.NewReader("x")))(t)
	f.signIn(adminToken)
	f.Click("#to-server")
	f.says("#owners", "0 jobs and 1 upload")
	f.inspect("owners")
	f.Click("#owners summary")
	f.Click("#owners button")
	f.awaitCount("#owners li", 0)
	if left := labtest.Must(f.queue.Uploads.ListAll(t.Context()))(t); len(left) != 0 {
		t.Errorf("%v is left", left)
	}
}

func TestAProxyThatRewritesHostIsNamed(t *testing.T) {
	f := start(t, server.Config{})
	f.Tolerate("403")
	behind := &url.URL{Scheme: "http", Host: strings.Split(f.address, "/")[2]}
	proxy := httptest.NewServer(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(behind) }})
	t.Cleanup(proxy.Close)
	f.Open(protocol.SignInLink(proxy.URL+basePath, adminToken))
	f.says("#trouble", "rewrites Host, start the server with --public-url "+proxy.URL+basePath)
	f.Shoot("lab-rewritten-host")
}
