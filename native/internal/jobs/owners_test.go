package jobs_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/shared/protocol"
)

var student = protocol.Identity{Role: protocol.Student}

func unchanged(*protocol.Identity) {}

func upload(t *testing.T, lab *labtest.Lab, who jobs.Caller, name string) protocol.Upload {
	t.Helper()
	return labtest.Must(lab.Uploads.Add(t.Context(), who, name, -1, strings.NewReader("x,y\n")))(t)
}

func TestCreatingAClassAgainAddsOnlyTheLateJoiners(t *testing.T) {
	onBoth(t, jobs.Config{}, func(t *testing.T, lab *labtest.Lab) {
		_, secret := lab.Student("ada", protocol.Limits{ActiveJobs: 3})
		if n := labtest.Must(lab.Count(`SELECT COUNT(*) FROM owners WHERE id || hash || record LIKE '%` + secret[3:] + `%'`))(t); n != 0 {
			t.Error("the token is stored as it is")
		}
		for _, names := range [][]string{{"bo", "bo"}, {"bo", "admin"}, {"bo", ""}, {"bo", "a\nb"}} {
			_, err := lab.Owners.Create(t.Context(), names, student)
			wantRefusal(t, err, protocol.CodeBadInput, "token")
		}
		wantRefusal(t, lab.Owners.Revoke(t.Context(), []string{"ada", "bo"}), protocol.CodeNotFound, `"bo"`)

		grants := labtest.Must(lab.Owners.Create(t.Context(), []string{"ada", "bo"}, student))(t)
		ada := labtest.Must(lab.Owners.Authenticate(t.Context(), secret))(t)
		if bo := labtest.Must(lab.Owners.Authenticate(t.Context(), grants[1].Secret))(t); grants[0].Secret != "" || ada.Limits.ActiveJobs != 3 || bo.Name != "bo" {
			t.Errorf("got %+v, with ada as %+v", grants, ada)
		}
	})
}

func TestAnOwnerOutlivesItsToken(t *testing.T) {
	onBoth(t, jobs.Config{}, func(t *testing.T, lab *labtest.Lab) {
		ctx, her := t.Context(), []string{"ada"}
		ada, lost := lab.Student("ada", protocol.Limits{ActiveJobs: 1})
		id := lab.Add(ada, labtest.Tiny("hers"))
		upload(t, lab, ada, "hers.csv")
		signIn := func(secret string) jobs.Caller {
			who := labtest.Must(lab.Owners.Authenticate(ctx, secret))(t)
			labtest.Must(lab.Job(ctx, who, id))(t)
			if uploads := labtest.Must(lab.Uploads.List(ctx, who))(t); len(uploads) != 1 {
				t.Errorf("her uploads are %v", uploads)
			}
			return who
		}
		wantLockedOut := func(secret, words string) {
			_, err := lab.Owners.Authenticate(ctx, secret)
			wantRefusal(t, err, protocol.CodeUnauthorized, words)
		}

		secret := labtest.Must(lab.Owners.Rotate(ctx, her, unchanged))(t)[0].Secret
		wantLockedOut(lost, "replaced")
		_, err := lab.Submit(ctx, signIn(secret), labtest.Run(labtest.Tiny("second")))
		wantRefusal(t, err, protocol.CodeQueueFull, "may have 1")
		check(t, lab.Owners.Change(ctx, her, func(owner *protocol.Identity) { owner.Limits.ActiveJobs = 2 }))
		lab.Add(signIn(secret), labtest.Tiny("second"))

		check(t, lab.Owners.Change(ctx, her, func(owner *protocol.Identity) { owner.Expires = time.Now() }))
		wantLockedOut(secret, "expired")
		_, err = lab.Owners.Rotate(ctx, her, unchanged)
		wantRefusal(t, err, protocol.CodeBadInput, "--expires")
		check(t, lab.Owners.Change(ctx, her, func(owner *protocol.Identity) { owner.Expires = time.Now().Add(time.Hour) }))
		signIn(secret)

		check(t, lab.Owners.Revoke(ctx, her))
		wantLockedOut(secret, "revoked")
		signIn(labtest.Must(lab.Owners.Rotate(ctx, her, unchanged))(t)[0].Secret)
		wantLockedOut(secret, "revoked")

		// A name that is used again inherits nothing, until the admin says that it should.
		check(t, lab.Owners.Revoke(ctx, her))
		namesake, secret := lab.Student("ada", protocol.Limits{})
		_, err = lab.Job(ctx, namesake, id)
		wantRefusal(t, err, protocol.CodeNotFound, "no job")
		_, err = lab.Owners.Rotate(ctx, []string{ada.ID}, unchanged)
		wantRefusal(t, err, protocol.CodeConflict, "merge")
		wantRefusal(t, lab.Owners.Merge(ctx, namesake.ID, ada.ID), protocol.CodeBadInput, "only a revoked")
		check(t, lab.Owners.Merge(ctx, ada.ID, "ada"))
		signIn(secret)
	})
}

func TestRemovingAnOwnerLeavesOnlyWhatOthersHave(t *testing.T) {
	onBoth(t, jobs.Config{}, func(t *testing.T, lab *labtest.Lab) {
		ada, _ := lab.Student("ada", protocol.Limits{})
		bo, _ := lab.Student("bo", protocol.Limits{})
		lab.StartWorker(jobs.WorkerConfig{})
		lab.Await(lab.Add(ada, labtest.Tiny("hers alone")), protocol.Done)
		lab.Await(lab.Add(ada, labtest.Tiny("preset")), protocol.Done)
		shared := lab.Await(lab.Add(bo, labtest.Tiny("preset")), protocol.Done)
		script, started, stopped := untilStopped()
		lab.Add(ada, lab.Scripted("endless", 1, script))
		labtest.Receive(t, "her job", started)
		upload(t, lab, ada, "hers.csv")
		upload(t, lab, bo, "his.csv")

		check(t, lab.Owners.Remove(t.Context(), "ada"))
		labtest.Receive(t, "her job to stop", stopped)
		labtest.Must(lab.OpenFile(t.Context(), bo, shared.ID, "result.json"))(t).Close()
		owners := labtest.Must(lab.Owners.List(t.Context()))(t)
		if len(owners) != 1 || owners[0].Use.Jobs != 1 || entriesIn(lab, "runs") != 1 || entriesIn(lab, "uploads") != 1 {
			t.Errorf("%d owners, %d run folders and %d uploads are left", len(owners), entriesIn(lab, "runs"), entriesIn(lab, "uploads"))
		}
		// A request that began before the removal.
		_, err := lab.Uploads.Add(t.Context(), ada, "late.csv", -1, strings.NewReader("x"))
		wantRefusal(t, err, protocol.CodeUnauthorized, "revoked")
	})
}

func TestTidyingLeavesNothingWithoutAnOwner(t *testing.T) {
	onBoth(t, jobs.Config{}, func(t *testing.T, lab *labtest.Lab) {
		_, stop := lab.StartWorker(jobs.WorkerConfig{})
		done := lab.Await(lab.Add(admin, labtest.Tiny("done")), protocol.Done)
		stop()
		longAgo := time.Now().Add(-2 * time.Hour)
		for _, path := range []string{"uploads/aaaaaaaaaaaa/lost.csv", "runs/" + done.ID + "-0/result.json", "runs/bbbbbbbbbbbb-1/result.json"} {
			path = filepath.Join(lab.Config.Folder, path)
			check(t, os.MkdirAll(filepath.Dir(path), 0o777))
			check(t, os.WriteFile(path, []byte("x"), 0o666))
			check(t, os.Chtimes(path, longAgo, longAgo))
		}
		check(t, lab.Exec(`INSERT INTO river_notification (payload, topic) VALUES ('{}', 'old')`))
		check(t, lab.Tidy())

		if left := labtest.Must(lab.Count(`SELECT COUNT(*) FROM river_notification`))(t); left != 0 {
			t.Errorf("River still has %d notifications", left)
		}
		// The job's own folder stays, and so does the one that the database cannot account for.
		labtest.Must(lab.OpenFile(t.Context(), admin, done.ID, "result.json"))(t).Close()
		if all := labtest.Must(lab.Uploads.ListAll(t.Context()))(t); len(all) != 1 || all[0].Owner != "admin" || entriesIn(lab, "runs") != 2 {
			t.Errorf("the uploads are %+v, beside %d run folders", all, entriesIn(lab, "runs"))
		}
		lab.StartWorker(jobs.WorkerConfig{})
		lab.Await(lab.Add(admin, labtest.Tiny("after")), protocol.Done)
	})
}
