//go:build processes && unix

package processtest

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// shapes returns a table with an id, two features and two classes.
func shapes(rows int) string {
	table := "id,width,height,kind\n"
	for i := range rows {
		table += fmt.Sprintf("%d,%d.5,%d.25,%c\n", i, i%7+3*(i%2), i%5, 'a'+i%2)
	}
	return table
}

func TestAStudentAtATerminal(t *testing.T) {
	t.Parallel()
	host := newMachine(t)
	_, link := host.serve(labtest.FreePort(t))
	address, _ := protocol.SplitLink(link)
	if info := labtest.Must(os.Stat(filepath.Join(host.home, "poisonlab", "token")))(t); info.Mode().Perm() != 0o600 {
		t.Errorf("the token file has the mode %v", info.Mode())
	}
	name, hers, _ := strings.Cut(strings.TrimSpace(host.run("token", "create", "ada", "--links")), "\t")
	_, token := protocol.SplitLink(hers)
	if list := host.run("token", "list"); name != "ada" || !strings.Contains(list, "20 jobs at once") || strings.Contains(list, token) {
		t.Errorf("%q is listed as %q", name, list)
	}

	ada := newMachine(t, "POISONLAB_SERVER="+hers)
	ada.write("shapes.csv", shapes(60))
	flags := []string{"run", "--data", "shapes.csv", "--label", "kind", "--ignore", "id", "--budget", "20%", "--json", "--out"}
	ada.run(append(flags, "local")...)
	result := decode[experiment.Result](t, ada.run(append(flags, "remote", "--server", hers)...))
	if !bytes.Equal(ada.read("local/poison.npz"), ada.read("remote/poison.npz")) || result.Spec.Data != "shapes.csv" {
		t.Errorf("the server's run of %s differs from the local one", result.Spec.Data)
	}
	for _, file := range labtest.Must(os.ReadDir(filepath.Join(ada.home, "remote")))(t) {
		if text := ada.read("remote/" + file.Name()); bytes.Contains(text, []byte(token)) || bytes.Contains(text, []byte(host.home)) {
			t.Errorf("%s has the token, or a path on the server", file.Name())
		}
	}
	ada.run("verify", "remote")
	ada.wantFailure(2, "no_such", "run", "--data", "shapes.csv", "--label", "no_such", "--server", hers)
	ada.wantFailure(2, "absent.csv", "run", "--data", "absent.csv", "--server", hers)
	if uploads := decode[[]protocol.Upload](t, ada.run("jobs", "uploads", "--json")); len(uploads) != 1 {
		t.Errorf("her uploads are %v", uploads)
	}

	ada.run("sweep", "--data", "or", "--budgets", "0.5,1", "--repeats", "2", "--out", "sweep", "--server", hers)
	all := decode[[]protocol.Job](t, ada.run("jobs", "list", "--json"))
	if rows := bytes.Count(ada.read("sweep/sweep.csv"), []byte("\n")); len(all) != 5 || all[0].Sweep == "" || all[0].Sweep != all[3].Sweep || rows != 5 {
		t.Fatalf("a run and a sweep of four made %d jobs and %d rows", len(all), rows)
	}
	ada.run("jobs", "get", all[4].ID, "--out", "again")
	if watched := decode[experiment.Result](t, ada.run("jobs", "watch", all[4].ID, "--json")); watched.Residual != result.Residual ||
		!bytes.Equal(ada.read("again/poison.npz"), ada.read("remote/poison.npz")) {
		t.Error("watch or get gives another result than run did")
	}

	// Ctrl-C leaves the job running, and the server's own machine needs no flags to see it.
	endless := ada.start("run", "--data", "or", "--solver", "adam", "--steps", "5000000", "--server", hers)
	id := strings.Fields(endless.await(`job \w+ at`))[1]
	if endless.stop(syscall.SIGINT) != 1 || !strings.Contains(endless.errors.String(), "goes on at the server") {
		t.Errorf("after Ctrl-C it says %q", &endless.errors)
	}
	if cancelled := host.run("jobs", "cancel", id); cancelled != id+" cancelled\n" {
		t.Errorf("cancel says %q", cancelled)
	}
	ada.wantFailure(1, "was cancelled", "jobs", "watch", id)
	ada.run("jobs", "delete", id)
	ada.wantFailure(2, "no job", "jobs", "get", id)
	ada.run("jobs", "delete", all[0].Sweep)
	if left := decode[[]protocol.Job](t, ada.run("jobs", "list", "--json")); len(left) != 1 || left[0].Sweep != "" {
		t.Errorf("deleting the sweep left %d jobs", len(left))
	}

	ada.wantFailure(2, "needs a token", "jobs", "list", "--server", address)
	host.wantFailure(2, "needs a token", "jobs", "list", "--server", "http://127.0.0.1:"+labtest.FreePort(t))
	host.run("token", "revoke", "ada")
	ada.wantFailure(2, "revoked", "jobs", "list")
}

func TestAFolderAndWeightsGoToTheServer(t *testing.T) {
	t.Parallel()
	_, link := newMachine(t).serve(labtest.FreePort(t))
	m := newMachine(t)
	for i := range 20 {
		picture := image.NewGray(image.Rect(0, 0, 2, 2))
		copy(picture.Pix, []byte{byte(100*(i%2) + 5*i), byte(11 * i), byte(37 * i), 9})
		var file strings.Builder
		name := fmt.Sprintf("pets/%c/%d.png", 'a'+i%2, i)
		if err := errors.Join(png.Encode(&file, picture), os.MkdirAll(filepath.Join(m.home, filepath.Dir(name)), 0o777)); err != nil {
			t.Fatal(err)
		}
		m.write(name, file.String())
	}
	m.run("run", "--data", "pets", "--budget", "50%", "--out", "first")
	flags := []string{"run", "--data", "pets", "--target", "first/target.safetensors", "--budget", "100%", "--out"}
	m.run(append(flags, "local")...)
	m.run(append(flags, "remote", "--server", link)...)
	if !bytes.Equal(m.read("local/poison.npz"), m.read("remote/poison.npz")) {
		t.Error("the server's run differs from the local one")
	}
	m.run("verify", "remote")
	m.run(append(flags, "again", "--server", link)...)
	if all := decode[[]protocol.Job](t, m.run("jobs", "list", "--json", "--server", link)); !all[0].Cached {
		t.Error("the same folder was not known again")
	}
}

func TestServeRefusesWhatCannotWork(t *testing.T) {
	t.Parallel()
	m, port := newMachine(t), labtest.FreePort(t)
	m.wantFailure(2, "there is no lab", "token", "list")
	m.serve(port)
	m.write("two-words", "two words\n")
	for words, args := range map[string][]string{
		"is in use":           {"--listen", "127.0.0.1:" + port},
		"another server":      {},
		"no job would run":    {"--slots", "0"},
		"one token":           {"--token-file", "two-words"},
		"--tls-cert":          {"--tls-cert", "absent.pem", "--tls-key", "absent.pem"},
		"not a PostgreSQL":    {"--database", "lab.db"},
		"unknown device":      {"--state", "other", "--device", "tpu"},
		"poisonlab data list": {"--prepare", "imagenet"},
	} {
		m.wantFailure(2, words, append([]string{"serve", "--listen", "127.0.0.1:0"}, args...)...)
	}
	m.wantFailure(2, "needs the server's --database", "worker")
}

func TestTheLinkStaysOutOfTheJournal(t *testing.T) {
	t.Parallel()
	server := newMachine(t, "JOURNAL_STREAM=8:1").start("serve", "--listen", "127.0.0.1:0", "--log-format", "json")
	server.await("its token is in")
	if line := decode[map[string]any](t, server.await(`\{.*listening.*\}`)); line["address"] == nil || strings.Contains(server.out.String(), "pl_") {
		t.Errorf("the server logs %v, and prints %q", line, &server.out)
	}
}
