//go:build processes && unix

package processtest

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/native/internal/skip"
	"poisonlab/shared/protocol"
)

// withRelease1 returns the same machine with release 1 installed in place of this build.
func (m *machine) withRelease1() *machine {
	program := os.Getenv("POISONLAB_RELEASE_1")
	if program == "" {
		skip.Missing(m.t, "release 1's binary in POISONLAB_RELEASE_1", "make test-lab builds it")
	}
	old := *m
	old.program = program
	return &old
}

func TestRelease1sStateAndClientWork(t *testing.T) {
	t.Parallel()
	t.Run("sqlite", func(t *testing.T) { checkUpgrade(t, newMachine(t)) })
	t.Run("postgres", func(t *testing.T) { checkUpgrade(t, newMachine(t, "POISONLAB_DATABASE="+labtest.Postgres(t))) })
}

func checkUpgrade(t *testing.T, host *machine) {
	oldHost, ada, port := host.withRelease1(), newMachine(t).withRelease1(), labtest.FreePort(t)
	linkOf := func(line string) string { return strings.Fields(line)[1] }
	ada.write("shapes.csv", shapes(60))
	run := []string{"run", "--data", "shapes.csv", "--label", "kind", "--ignore", "id", "--budget", "20%", "--server"}

	// Under release 1 she lost her link, and with it a job and an upload.
	server, _ := oldHost.serve(port, "--slots", "1")
	ada.run(append(run, linkOf(oldHost.run("token", "create", "ada", "--links")), "--out", "first")...)
	oldHost.run("token", "revoke", "ada")
	hers := linkOf(oldHost.run("token", "create", "ada", "--links"))
	ada.run("run", "--data", "or", "--server", hers, "--out", "second")
	server.stop(syscall.SIGTERM)

	_, admin := host.serve(port, "--slots", "2")
	oldHost.wantFailure(2, "use a newer one", "token", "list")
	owners := decode[[]protocol.Owner](t, host.run("token", "list", "--json"))
	if orphans := host.run("jobs", "uploads", "--all", "--server", admin); len(owners) != 2 || owners[1].Use.Uploads != 1 ||
		owners[1].Use.Seconds <= 0 || !strings.Contains(orphans, "shapes.csv, from ada") {
		t.Fatalf("the owners are %+v, and the uploads %s", owners, orphans)
	}
	host.run("token", "merge", owners[1].ID, "ada")
	rotated := linkOf(host.run("token", "rotate", "ada", "--links"))
	ada.wantFailure(2, "replaced", "jobs", "list", "--server", hers)

	all := decode[[]protocol.Job](t, ada.run("jobs", "list", "--json", "--server", rotated))
	ada.run("jobs", "get", all[1].ID, "--server", rotated, "--out", "again")
	if len(all) != 2 || !bytes.Equal(ada.read("first/poison.npz"), ada.read("again/poison.npz")) {
		t.Errorf("she has %d jobs, or the first has changed", len(all))
	}
	ada.run(append(run, rotated, "--out", "third")...)
	ada.run("sweep", "--data", "or", "--budgets", "0.5,1", "--server", rotated, "--out", "sweep")
	labtest.Must(clientFor(t, rotated).Submit(t.Context(), protocol.Order{Kind: protocol.KindAudit, Spec: labtest.Tiny("audit")}))(t)
	if list := ada.run("jobs", "list", "--server", rotated); strings.Count(list, "\n") != 1+6 {
		t.Errorf("with an audit among her jobs, she sees\n%s", list)
	}

	host.wantFailure(2, "--yes", "token", "remove", "ada")
	host.run("token", "remove", "ada", "--yes")
	for _, folder := range []string{"runs", "uploads"} {
		labtest.Eventually(t, "her "+folder+" to go", func() bool {
			return len(labtest.Must(os.ReadDir(filepath.Join(host.home, "poisonlab", folder)))(t)) == 0
		})
	}
}

func TestTheChoresOfATerm(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	m.run("token", "create", "ada", "bo", "--expires", "120d", "--active-jobs", "5")
	if late := m.run("token", "create", "ada", "bo", "cy", "--links"); !strings.HasPrefix(late, "cy\t") || strings.Count(late, "\n") != 1 {
		t.Errorf("the class again gives %q", late)
	}
	m.wantFailure(2, "token rotate", "token", "create", "ada")
	m.run("token", "set", "ada", "--job-time", "1h", "--expires", "never")
	owners := decode[[]protocol.Owner](t, m.run("token", "list", "--json"))
	if ada, bo := owners[0], owners[1]; ada.Limits.JobSeconds != 3600 || ada.Limits.ActiveJobs != 5 || !ada.Expires.IsZero() || bo.Expires.IsZero() {
		t.Errorf("the owners are %+v", owners)
	}
	for when, words := range map[string]string{"2001-01-01": "has passed", "soon": "give a day", "-1d": "give a day", "65000d": "century"} {
		m.wantFailure(2, words, "token", "set", "bo", "--expires", when)
	}
	m.wantFailure(2, "job-time", "token", "set", "bo")
	m.wantFailure(2, "no owner", "token", "rotate", "dee")
}
