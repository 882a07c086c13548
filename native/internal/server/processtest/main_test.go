//go:build processes && unix

package processtest

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"poisonlab/native/internal/cli"
	"poisonlab/native/internal/client"
	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// The test binary stands in for poisonlab when this is set.
const asCommand = "POISONLAB_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		os.Exit(cli.Main())
	}
	os.Exit(labtest.WithPostgres(m).Run())
}

// machine is a home folder, which is also the working folder of its commands.
type machine struct {
	t    *testing.T
	home string
	env  []string
	// program is the poisonlab that is installed.
	program string
}

func newMachine(t *testing.T, env ...string) *machine {
	home := t.TempDir()
	return &machine{t, home, append([]string{
		asCommand + "=1", "HOME=" + home, "XDG_STATE_HOME=" + home, "POISONLAB_CACHE=" + filepath.Join(home, "cache"), "POISONLAB_OFFLINE=1",
	}, env...), labtest.Must(os.Executable())(t)}
}

func (m *machine) read(name string) []byte {
	m.t.Helper()
	return labtest.Must(os.ReadFile(filepath.Join(m.home, name)))(m.t)
}

func (m *machine) write(name, text string) {
	m.t.Helper()
	if err := os.WriteFile(filepath.Join(m.home, name), []byte(text), 0o600); err != nil {
		m.t.Fatal(err)
	}
}

type process struct {
	t           *testing.T
	cmd         *exec.Cmd
	out, errors labtest.Buffer
	ended       chan struct{}
}

func (m *machine) start(args ...string) *process {
	m.t.Helper()
	return m.launch(labtest.Command(m.program, args...), syscall.SIGKILL)
}

// launch starts a process, which gets the last signal when the test ends.
func (m *machine) launch(cmd *exec.Cmd, last os.Signal) *process {
	m.t.Helper()
	p := &process{t: m.t, cmd: cmd, ended: make(chan struct{})}
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = m.home, m.env, &p.out, &p.errors
	if err := cmd.Start(); err != nil {
		m.t.Fatal(err)
	}
	go func() {
		defer close(p.ended)
		_ = cmd.Wait() // wait reads the status
	}()
	m.t.Cleanup(func() {
		p.stop(last)
		if m.t.Failed() {
			m.t.Logf("%v said:\n%.5000s%.5000s", cmd.Args[1:], &p.out, &p.errors)
		}
	})
	return p
}

func (p *process) wait() (status int) {
	p.t.Helper()
	labtest.Receive(p.t, "a process to end", p.ended)
	return p.cmd.ProcessState.ExitCode()
}

func (p *process) stop(signal os.Signal) (status int) {
	p.t.Helper()
	if err := p.cmd.Process.Signal(signal); err != nil && !errors.Is(err, os.ErrProcessDone) {
		p.t.Fatal(err)
	}
	return p.wait()
}

// await returns the first match of a pattern in what the process says.
func (p *process) await(pattern string) (match string) {
	p.t.Helper()
	labtest.Eventually(p.t, pattern, func() bool {
		ended := false
		select {
		case <-p.ended:
			ended = true
		default:
		}
		match = regexp.MustCompile(pattern).FindString(p.out.String() + p.errors.String())
		if match == "" && ended {
			p.t.Fatalf("%v ended without saying %s", p.cmd.Args[1:], pattern)
		}
		return match != ""
	})
	return match
}

// run returns the output of a command that must succeed.
func (m *machine) run(args ...string) string {
	m.t.Helper()
	p := m.start(args...)
	if status := p.wait(); status != 0 {
		m.t.Fatalf("%v ended with status %d", args, status)
	}
	return p.out.String()
}

func (m *machine) wantFailure(status int, words string, args ...string) {
	m.t.Helper()
	if p := m.start(args...); p.wait() != status || !strings.Contains(p.errors.String(), words) {
		m.t.Errorf("%v ended with status %d, saying %q; want %d and %q", args, p.wait(), &p.errors, status, words)
	}
}

// serve starts a server, and returns it with its sign-in link.
func (m *machine) serve(port string, args ...string) (server *process, link string) {
	m.t.Helper()
	server = m.start(append([]string{"serve", "--listen", "127.0.0.1:" + port}, args...)...)
	return server, strings.TrimSpace(server.await(`http\S+#token=\S+\n`))
}

func clientFor(t *testing.T, link string) *client.Client {
	address, token := protocol.SplitLink(link)
	c := labtest.Must(client.New(address, token, nil))(t)
	t.Cleanup(c.Close)
	return c
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %.300q", err, text)
	}
	return value
}

func (m *machine) startLocally(spec experiment.Spec, out string) *process {
	m.t.Helper()
	m.write("spec.json", string(labtest.Must(json.Marshal(spec))(m.t)))
	return m.start("run", "spec.json", "--out", out)
}

// samePoison checks a job's poison against that of a local run of its Spec.
func (m *machine) samePoison(c *client.Client, job protocol.Job, spec experiment.Spec) {
	m.t.Helper()
	if err := c.Download(m.t.Context(), job, filepath.Join(m.home, "remote")); err != nil {
		m.t.Fatal(err)
	}
	if m.startLocally(spec, "local").wait() != 0 {
		m.t.Fatal("the local run failed")
	}
	if !bytes.Equal(m.read("remote/poison.npz"), m.read("local/poison.npz")) {
		m.t.Error("the poison differs from that of an uninterrupted local run")
	}
}
