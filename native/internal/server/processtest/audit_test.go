//go:build processes && unix

package processtest

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"syscall"
	"testing"

	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// loans returns a table with a category, whole numbers and a rare class.
func loans() string {
	random, table := rand.New(rand.NewPCG(1, 2)), "income,years,region,outcome\n"
	for i := range 300 {
		outcome, shift := "repaid", 0.0
		if i%10 == 0 {
			outcome, shift = "defaulted", 2
		}
		table += fmt.Sprintf("%.2f,%.0f,%c,%s\n", 50+10*(random.NormFloat64()-shift), 12+2*(random.NormFloat64()-shift), 'a'+random.IntN(3), outcome)
	}
	return table
}

// flatten lists the values in some JSON by their paths, but for those that depend on the clock.
func flatten(into map[string]any, path string, value any) map[string]any {
	switch value := value.(type) {
	case map[string]any:
		for key, inner := range value {
			if key != "timings" && key != "seconds" {
				flatten(into, path+"."+key, inner)
			}
		}
	case []any:
		for i, inner := range value {
			flatten(into, fmt.Sprint(path, ".", i), inner)
		}
	default:
		into[path] = value
	}
	return into
}

func (m *machine) wantSameFolders(local, remote string, files ...string) {
	m.t.Helper()
	resultIn := func(dir string) map[string]any {
		return flatten(map[string]any{}, "", decode[any](m.t, string(m.read(dir+"/result.json"))))
	}
	here, there := resultIn(local), resultIn(remote)
	for _, path := range slices.Concat(slices.Collect(maps.Keys(here)), slices.Collect(maps.Keys(there))) {
		if here[path] != there[path] {
			m.t.Fatalf("result%s is %v here, and %v from the server", path, here[path], there[path])
		}
	}
	for _, name := range files {
		if !bytes.Equal(m.read(local+"/"+name), m.read(remote+"/"+name)) {
			m.t.Errorf("the server's %s differs from the local one", name)
		}
	}
	m.run("verify", remote)
}

func TestAServersCertificateEqualsALocalOne(t *testing.T) {
	t.Parallel()
	_, link := newMachine(t).serve(labtest.FreePort(t))
	m := newMachine(t, "POISONLAB_SERVER="+link)
	m.write("loans.csv", loans())
	m.write("new.csv", "income,years,region,outcome\n51,12,a,repaid\n5100,12,a,repaid\n")
	certify := []string{"certify", "--data", "loans.csv", "--label", "outcome", "--defense", "slab", "--out"}
	m.run(append(certify, "local")...)
	m.run(append(certify, "remote", "--server", link)...)
	m.wantSameFolders("local", "remote", "gate.json", "reference.safetensors")

	c := clientFor(t, link)
	order := protocol.Order{
		Kind: protocol.KindScreen, Gate: labtest.Must(c.Jobs(t.Context(), "", 1))(t)[0].ID,
		Rows: labtest.Must(c.Upload(t.Context(), m.home+"/new.csv"))(t).ID,
	}
	id := labtest.Must(c.Submit(t.Context(), order))(t).ID
	m.run("jobs", "watch", id)
	m.run("jobs", "get", id, "--out", "there")
	m.run("screen", "remote", "new.csv", "--out", "here")
	if rejected := m.read("there/rejected.csv"); !bytes.Equal(rejected, m.read("here/rejected.csv")) || !bytes.Contains(rejected, []byte("5100")) {
		t.Errorf("the server rejected %s", rejected)
	}
}

func TestAKilledServersAuditEqualsALocalOne(t *testing.T) {
	for _, slots := range []string{"1", "2"} {
		t.Run(slots+" slots", func(t *testing.T) {
			host, m, port := newMachine(t), newMachine(t), labtest.FreePort(t)
			m.write("loans.csv", loans())
			audit := []string{"audit", "--data", "loans.csv", "--label", "outcome", "--budgets", "3%,10%", "--out"}
			server, link := host.serve(port, "--slots", slots)
			remote := m.start(append(audit, "remote", "--server", link)...)
			id := remote.await(`job \w+ at`)[len("job "):][:12]
			s := watch(t, clientFor(t, link), id)
			s.until("the audit to be under way", func(e protocol.Entry) bool {
				return e.Event != nil && e.Event.Kind == experiment.EventProgress && e.Event.Step >= 2
			})
			server.stop(syscall.SIGKILL)
			server, _ = host.serve(port, "--slots", slots)
			if remote.wait() != 0 {
				t.Fatal("the audit failed")
			}
			server.await("job done") // so the kill came before its end
			m.run(append(audit, "local")...)
			m.wantSameFolders("local", "remote", "poison.csv")
		})
	}
}
