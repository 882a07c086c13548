package jobs_test

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

func TestRowsAreScreenedAgainstACertificate(t *testing.T) {
	t.Parallel()
	lab := labtest.Open(t, jobs.Config{})
	lab.StartWorker(jobs.WorkerConfig{})
	ada, _ := lab.Student("ada", protocol.StudentLimits())
	bo, _ := lab.Student("bo", protocol.StudentLimits())
	send := func(who jobs.Caller, content string) string {
		return labtest.Must(lab.Uploads.Add(t.Context(), who, "rows.csv", -1, strings.NewReader("dose,outcome\n"+content)))(t).ID
	}
	do := func(order protocol.Order) protocol.Job {
		return lab.Await(labtest.Must(lab.Submit(t.Context(), ada, order))(t).ID, protocol.Done)
	}
	var trusted strings.Builder
	for i := range 100 {
		fmt.Fprintf(&trusted, "%d.5,%s\n", i%5+10*(i%2), []string{"ill", "well"}[i%2])
	}
	certificate := do(protocol.Order{Kind: protocol.KindCertify, Spec: experiment.Spec{Data: send(ada, trusted.String()), Label: "outcome"}})
	const rows = "2.5,ill\n99.5,well\n12.5,well\n"
	order := protocol.Order{Kind: protocol.KindScreen, Gate: certificate.ID, Rows: send(ada, rows)}
	job := do(order)
	if s := job.Screening; certificate.Result.Ceiling == nil || s.Admitted != 2 || len(s.Rejections) != 1 || s.Rejections[0].Row != 1 {
		t.Errorf("the screening is %+v", s)
	}
	rejected := labtest.Must(lab.OpenFile(t.Context(), ada, job.ID, "rejected.csv"))(t)
	defer rejected.Close()
	if text := string(labtest.Must(io.ReadAll(rejected))(t)); !strings.Contains(text, "99.5,well,") {
		t.Errorf("rejected.csv has %q", text)
	}
	if again := do(order); !again.Cached || again.Screening == nil {
		t.Errorf("the same order again gave %+v", again)
	}

	run := lab.Await(lab.Add(ada, labtest.Tiny("no gate")), protocol.Done)
	for _, c := range []struct {
		who   jobs.Caller
		order protocol.Order
		code  protocol.Code
		words string
	}{
		{bo, order, protocol.CodeNotFound, "no upload"},
		{bo, protocol.Order{Kind: protocol.KindScreen, Gate: certificate.ID, Rows: send(bo, rows)}, protocol.CodeNotFound, "no job"},
		{ada, protocol.Order{Kind: protocol.KindScreen, Gate: run.ID, Rows: order.Rows}, protocol.CodeNotFound, "gate.json"},
		{ada, protocol.Order{Kind: protocol.KindScreen, Gate: certificate.ID, Rows: "../lab.db"}, protocol.CodeNotFound, "no upload"},
		{ada, protocol.Order{Kind: protocol.KindRun, Spec: labtest.Tiny("run"), Rows: order.Rows}, protocol.CodeBadInput, "takes only"},
		{ada, protocol.Order{Kind: "distill"}, protocol.CodeBadInput, "no kind"},
	} {
		_, err := lab.Submit(t.Context(), c.who, c.order)
		wantRefusal(t, err, c.code, c.words)
	}
}

func TestAReportCallsAnUploadByItsName(t *testing.T) {
	t.Parallel()
	lab := labtest.Open(t, jobs.Config{})
	lab.StartWorker(jobs.WorkerConfig{})
	ada, _ := lab.Student("ada", protocol.StudentLimits())
	table := "dose,outcome\n" + strings.Repeat("1.5,ill\n3.5,ill\n2.5,well\n6.5,well\n", 10)
	upload := labtest.Must(lab.Uploads.Add(t.Context(), ada, "doses.csv", -1, strings.NewReader(table)))(t)
	spec := experiment.Spec{Data: upload.ID, Label: "outcome"}
	for _, order := range []protocol.Order{
		{Kind: protocol.KindRun, Spec: spec},
		{Kind: protocol.KindCertify, Spec: spec},
		{Kind: protocol.KindAudit, Spec: spec, Options: experiment.AuditOptions{Budgets: []float64{0.1}, Defenses: []string{"range"}}},
	} {
		job := lab.Await(labtest.Must(lab.Submit(t.Context(), ada, order))(t).ID, protocol.Done)
		file := labtest.Must(lab.OpenFile(t.Context(), ada, job.ID, "report.html"))(t)
		page := string(labtest.Must(io.ReadAll(file))(t))
		file.Close()
		if !strings.Contains(page, "<title>doses.csv") || strings.Contains(page, upload.ID) {
			t.Errorf("the report of %s does not call the upload doses.csv throughout", order.Kind)
		}
		if job.Result.Spec.Data != upload.ID {
			t.Errorf("the result of %s has the data %q", order.Kind, job.Result.Spec.Data)
		}
	}
}
