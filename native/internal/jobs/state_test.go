package jobs_test

import (
	"errors"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

var newFixture = flag.String("new-fixture", "", "write a database of today's schema into this `folder`")

// TestWriteFixture makes the database that the next test opens, for a new schema
// version. The fixtures of older versions stay as they are.
func TestWriteFixture(t *testing.T) {
	folder := t.TempDir()
	t.Run("fill", func(t *testing.T) {
		lab := labtest.Open(t, jobs.Config{Folder: folder, Version: "fixture"})
		ada, _ := lab.Student("ada", protocol.Limits{JobSeconds: 600, ActiveJobs: 20})
		lab.Student("gone", protocol.Limits{})
		check(t, lab.Owners.Revoke(t.Context(), []string{"gone"}))
		labtest.Must(lab.Uploads.Add(t.Context(), ada, "table.csv", -1, strings.NewReader("x,y\n")))(t)
		_, stop := lab.StartWorker(jobs.WorkerConfig{Name: "worker"})
		lab.Await(lab.Add(ada, labtest.Tiny("done")), protocol.Done)
		stop()
		lab.Add(ada, labtest.Tiny("queued"))
		// A token that a test can know: its secret is "fixture".
		check(t, lab.Exec(`UPDATE owners SET hash = 'f16d05ec6b29248d2c61adb1e9263f78e4f7bace1b955014a2d17872cfe4064d' WHERE revoked = 0`))
	})
	if *newFixture != "" {
		check(t, os.MkdirAll(*newFixture, 0o777))
		check(t, os.WriteFile(filepath.Join(*newFixture, jobs.SQLiteFile), labtest.Must(os.ReadFile(filepath.Join(folder, jobs.SQLiteFile)))(t), 0o666))
	}
	checkFixture(t, folder)
}

func TestADatabaseOfEachVersionOpens(t *testing.T) {
	t.Parallel()
	fixtures := labtest.Must(filepath.Glob("testdata/schema-*"))(t)
	if len(fixtures) != jobs.SchemaVersion {
		t.Fatalf("the fixtures are %v: add one with go test -run WriteFixture -new-fixture testdata/schema-%d", fixtures, jobs.SchemaVersion)
	}
	for _, fixture := range fixtures {
		folder := t.TempDir()
		check(t, os.CopyFS(folder, os.DirFS(fixture)))
		checkFixture(t, folder)
	}
}

func checkFixture(t *testing.T, folder string) {
	lab := labtest.Open(t, jobs.Config{Folder: folder})
	ada := labtest.Must(lab.Owners.Authenticate(t.Context(), "fixture"))(t)
	all := labtest.Must(lab.Jobs(t.Context(), ada, jobs.Filter{Limit: 10}))(t)
	if ada.Name != "ada" || ada.Limits.JobSeconds != 600 || len(all) != 2 || all[1].Result == nil || all[1].Result.Spec.Name != "done" {
		t.Fatalf("%+v has %+v", ada, all)
	}
	wantStates(t, lab, all[1].ID, protocol.Queued, protocol.Running, protocol.Done)
	if uploads := labtest.Must(lab.Uploads.List(t.Context(), ada))(t); len(uploads) != 1 || uploads[0].Name != "table.csv" {
		t.Errorf("her uploads are %v", uploads)
	}
	owners := labtest.Must(lab.Owners.List(t.Context()))(t)
	if use := owners[0].Use; len(owners) != 2 || owners[1].Revoked.IsZero() || use.Jobs != 2 || use.Uploads != 1 || use.Seconds <= 0 {
		t.Errorf("there are %d owners, and the first is %+v", len(owners), owners[0])
	}
	lab.StartWorker(jobs.WorkerConfig{})
	lab.Await(all[0].ID, protocol.Done)
}

func wantBadInput(t *testing.T, err error, words string) {
	t.Helper()
	if !errors.Is(err, experiment.ErrBadInput) || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v; want bad input, saying %q", err, words)
	}
}

func TestANewerDatabaseIsRefused(t *testing.T) {
	onBoth(t, jobs.Config{}, func(t *testing.T, lab *labtest.Lab) {
		check(t, lab.Exec(`INSERT INTO lab_schema VALUES (99)`))
		_, err := jobs.Open(t.Context(), lab.Config)
		wantBadInput(t, err, "version 99")
	})
}

func TestASecondServerOnOneFolderIsRefused(t *testing.T) {
	t.Parallel()
	first := labtest.Open(t, jobs.Config{Folder: filepath.Join(t.TempDir(), "a folder #with %odd signs")})
	second := labtest.Must(jobs.Open(t.Context(), first.Config))(t)
	defer second.Close()
	wantBadInput(t, second.Host(t.Context()), "another server")
}

func TestProcessesThatStartTogetherAgree(t *testing.T) {
	t.Parallel()
	config := jobs.Config{Database: labtest.Postgres(t), Folder: t.TempDir()}
	join := func(config jobs.Config) error {
		queue, err := jobs.Open(t.Context(), config)
		if err != nil {
			return err
		}
		defer queue.Close()
		return queue.Join(t.Context())
	}
	errs := make(chan error)
	for range 4 {
		go func() { errs <- join(config) }()
	}
	check(t, errors.Join(<-errs, <-errs, <-errs, <-errs))
	config.Folder = t.TempDir()
	wantBadInput(t, join(config), "not this lab's state folder")
}

func TestABadDatabaseAddressKeepsItsPassword(t *testing.T) {
	t.Parallel()
	for _, address := range []string{"postgres://lab:hunter2@127.0.0.1:no/lab", "postgres://lab:hunter2@127.0.0.1:" + labtest.FreePort(t) + "/lab"} {
		if _, err := jobs.Open(t.Context(), jobs.Config{Database: address}); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v", err)
		}
	}
}
