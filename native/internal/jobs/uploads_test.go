package jobs_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"

	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/shared/advice"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

func TestAJobUsesItsOwnersUploadedWeights(t *testing.T) {
	onBoth(t, jobs.Config{}, func(t *testing.T, lab *labtest.Lab) {
		ada, _ := lab.Student("ada", protocol.Limits{})
		bo, _ := lab.Student("bo", protocol.Limits{})
		_, stop := lab.StartWorker(jobs.WorkerConfig{})
		first := lab.Await(lab.Add(ada, labtest.Tiny("makes a target")), protocol.Done)
		stop()
		file := labtest.Must(lab.OpenFile(t.Context(), ada, first.ID, "target.safetensors"))(t)
		defer file.Close()
		upload := labtest.Must(lab.Uploads.Add(t.Context(), ada, "my target.safetensors", -1, file))(t)

		spec := labtest.Tiny("uses it")
		spec.Target = upload.ID
		_, err := lab.Submit(t.Context(), bo, labtest.Run(spec))
		wantRefusal(t, err, protocol.CodeNotFound, "no upload")
		id := lab.Add(ada, spec)
		wantRefusal(t, lab.Uploads.Delete(t.Context(), ada, upload.ID), protocol.CodeConflict, "a job is using")
		lab.StartWorker(jobs.WorkerConfig{})
		// The file has the target in float32.
		if got, want := lab.Await(id, protocol.Done).Result.Tau, first.Result.Tau; got < want*0.999 || got > want*1.001 {
			t.Errorf("τ is %v for the uploaded target, and was %v", got, want)
		}
		check(t, lab.Uploads.Delete(t.Context(), ada, upload.ID))
		if entriesIn(lab, "uploads") != 0 {
			t.Error("the file is still there")
		}
		if name := lab.Await(id, protocol.Done).NamedSpec().Target; name != "my target.safetensors" {
			t.Errorf("the job now calls its target %q", name)
		}
	})
}

func TestUploadsAreCheckedAndCounted(t *testing.T) {
	onBoth(t, jobs.Config{}, func(t *testing.T, lab *labtest.Lab) {
		ada, _ := lab.Student("ada", protocol.Limits{StorageBytes: 100_000})
		send := func(name, content string) (protocol.Upload, error) {
			return lab.Uploads.Add(t.Context(), ada, name, -1, strings.NewReader(content))
		}
		for _, name := range []string{"", "..", "../x.csv", "/tmp/x.csv", `..\x.csv`, "a/b.csv", "C:x.csv", ".hidden", "a\x00b", "a\nb", "\xff", "<b>.csv", strings.Repeat("é", 101)} {
			_, err := send(name, "x")
			wantRefusal(t, err, protocol.CodeBadInput, "plain file name")
		}
		_, err := send("empty.csv", "")
		wantRefusal(t, err, protocol.CodeBadInput, "empty")
		_, err = send("big.csv", strings.Repeat("x", 100_001))
		wantRefusal(t, err, protocol.CodeOverLimit, "may store 100 kB")
		broken := errors.New("the connection broke")
		if _, err := lab.Uploads.Add(t.Context(), ada, "cut.csv", -1, io.MultiReader(strings.NewReader("x"), iotest.ErrReader(broken))); !errors.Is(err, broken) {
			t.Errorf("got %v", err)
		}

		// The sum is the standard's example for "abc".
		upload, again := labtest.Must(send("w.safetensors", "abc"))(t), labtest.Must(send("w.safetensors", "abc"))(t)
		if upload.ID != again.ID || entriesIn(lab, "uploads") != 1 || !strings.HasPrefix(upload.SHA256, "ba7816bf8f01cfea") {
			t.Errorf("sending a file twice gave %+v and %+v, in %d folders", upload, again, entriesIn(lab, "uploads"))
		}
		_, err = lab.Submit(t.Context(), ada, labtest.Run(experiment.Spec{Data: "toy", Target: upload.ID}))
		told := lab.Explain(err)
		wantRefusal(t, told, protocol.CodeBadInput, "w.safetensors")
		if strings.Contains(told.Message, lab.Config.Folder) {
			t.Errorf("the client is told the server's path: %s", told)
		}
	})
}

func TestAnUploadIsReadAnewForAnotherKindOfLabel(t *testing.T) {
	t.Parallel()
	lab := labtest.Open(t, jobs.Config{})
	lab.StartWorker(jobs.WorkerConfig{})
	table := "x,y\n" + strings.Repeat("1,10\n2,10\n3,20\n4,20\n2,20\n", 6)
	upload := labtest.Must(lab.Uploads.Add(t.Context(), admin, "table.csv", -1, strings.NewReader(table)))(t)
	for loss, classes := range map[string]int{"logistic": 2, "squared": 0} {
		job := lab.Await(lab.Add(admin, experiment.Spec{Data: upload.ID, Loss: loss, Budget: new(experiment.Share(1))}), protocol.Done)
		if len(job.Result.Classes) != classes {
			t.Errorf("with the %s loss, the classes are %q", loss, job.Result.Classes)
		}
	}
}

func TestAPreviewListsTheColumnsEvenWithARefusal(t *testing.T) {
	t.Parallel()
	lab := labtest.Open(t, jobs.Config{})
	ada, _ := lab.Student("ada", protocol.StudentLimits())
	table := "dose,note,outcome\n" + strings.Repeat("1.5,a,ill\n,b,well\n2.5,a,well\n3.5,b,well\n", 10)
	spec := experiment.Spec{Data: labtest.Must(lab.Uploads.Add(t.Context(), ada, "trial.csv", -1, strings.NewReader(table)))(t).ID, Label: "result"}
	refused := labtest.Must(lab.Uploads.Preview(t.Context(), ada, spec))(t)
	wantRefusal(t, refused.Refusal, protocol.CodeBadInput, "result")
	if len(refused.Columns) != 3 || refused.Columns[0].Cells[2] != "2.5" || advice.Of(refused.Refusal) == nil {
		t.Errorf("got %+v", refused)
	}

	spec.Label = "outcome"
	spec.Ignore = []string{"note"}
	read := labtest.Must(lab.Uploads.Preview(t.Context(), ada, spec))(t)
	if c := read.Columns; !c[1].Ignored || !c[2].Label || read.TrainCount+read.TestCount != 40 || read.Classes[0].Rows+read.Classes[1].Rows != read.TrainCount || read.Notes == nil {
		t.Errorf("got %+v", read)
	}
}

func TestAnUploadIsHeldToTheMemoryLimitBeforeTheServerReadsIt(t *testing.T) {
	const limit, unpacked = 20e6, 60 << 20
	lab := labtest.Open(t, jobs.Config{})
	ada, _ := lab.Student("ada", protocol.Limits{JobMemoryBytes: limit})
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	labtest.Must(packer.Write(bytes.Repeat([]byte("0,1\n"), 1<<18)))(t)
	check(t, packer.Close())
	large := labtest.Must(lab.Uploads.Add(t.Context(), ada, "large.gz", -1, strings.NewReader(strings.Repeat(packed.String(), unpacked>>20))))(t)

	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for _, spec := range []experiment.Spec{{Data: large.ID}, {Data: "toy", Target: large.ID}} {
		_, err := lab.Forecast(t.Context(), ada, labtest.Run(spec))
		wantRefusal(t, err, protocol.CodeOverLimit, "reading large.gz takes more than the 20 MB")
	}
	runtime.ReadMemStats(&after)
	if after.TotalAlloc-before.TotalAlloc > limit {
		t.Errorf("the server itself took %d bytes", after.TotalAlloc-before.TotalAlloc)
	}

	small := labtest.Must(lab.Uploads.Add(t.Context(), ada, "small.csv", -1, strings.NewReader("x,y\n"+strings.Repeat("1,a\n2,b\n", 10))))(t)
	labtest.Must(lab.Forecast(t.Context(), ada, labtest.Run(experiment.Spec{Data: small.ID, Budget: new(experiment.Share(1))})))(t)
	_, err := lab.Forecast(t.Context(), ada, labtest.Run(experiment.Spec{Data: small.ID, Label: "z"}))
	wantRefusal(t, lab.Explain(err), protocol.CodeBadInput, "no such column")
}
