//go:build nvidia

package devices

import (
	"bufio"
	"context"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"poisonlab/native/internal/cuda/standin"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// These tests run bin/poisonlab-cuda as a user would.

// patience only ends a test that hangs.
const patience = 5 * time.Minute

func binary(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	path := os.Getenv("POISONLAB_CUDA_BINARY")
	if path == "" {
		t.Fatal("POISONLAB_CUDA_BINARY is not set: run make test-cuda")
	}
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, path, args...)
	cmd.Env = append(os.Environ(), "POISONLAB_CACHE="+t.TempDir(), "POISONLAB_OFFLINE=1")
	return cmd
}

func serveCommand(t *testing.T) *exec.Cmd {
	return binary(t, "serve", "--listen", "127.0.0.1:0", "--state", t.TempDir(), "--device", "cuda:0")
}

func expect(t *testing.T, cmd *exec.Cmd, status int, phrases ...string) {
	t.Helper()
	output, err := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != status {
		t.Errorf("%v: got %v, want status %d\n%s", cmd.Args[1:], err, status, output)
	}
	for _, phrase := range phrases {
		if !strings.Contains(string(output), phrase) {
			t.Errorf("%v did not say %q:\n%s", cmd.Args[1:], phrase, output)
		}
	}
}

func TestCardSatisfiesTheDoctor(t *testing.T) {
	expect(t, binary(t, "doctor", "--quick", "--device", "cuda"), 0, "the driver supports CUDA", "compute capability", "passed all")
}

func TestTheBinaryExplainsAMissingCard(t *testing.T) {
	expect(t, binary(t, "doctor", "--device", "cuda:99"), 2, "no such card")
	hidden := binary(t, "doctor")
	hidden.Env = append(hidden.Env, "CUDA_VISIBLE_DEVICES=")
	expect(t, hidden, 1, "the NVIDIA driver did not start", "nvidia-smi")
}

// NVRTC looks for its builtins beside the path by which it was loaded, and on the
// loader's path. A system toolkit's NVRTC does not even do the first.
func TestNVRTCFindsItsBuiltinsOffTheLoadersPath(t *testing.T) {
	const nvrtc = "libnvrtc.so.12"
	alone := t.TempDir()
	if err := os.Symlink(filepath.Join(os.Getenv("CUDA_LIBRARIES"), nvrtc), filepath.Join(alone, nvrtc)); err != nil {
		t.Fatal(err)
	}
	t.Setenv("LD_LIBRARY_PATH", alone+":"+os.Getenv("LD_LIBRARY_PATH"))
	expect(t, binary(t, "doctor", "--quick", "--device", "cuda"), 0, "passed all")
}

func TestTheDoctorChecksTF32WhereThereIsAny(t *testing.T) {
	standin.Use(t)
	expect(t, binary(t, "doctor", "--quick", "--device", "cuda:0"), 0, "checks of products in tf32")
	expect(t, binary(t, "doctor", "--quick", "--device", "cuda:1"), 0, "no tensor cores for tf32")
}

func TestAFaultyCardTakesNoJob(t *testing.T) {
	standin.Use(t)
	t.Setenv("STANDIN_WRONG_PRODUCTS", "1")
	expect(t, binary(t, "doctor", "--quick", "--device", "cuda"), 1, "FAILED MatMul", "do not trust")
	expect(t, serveCommand(t), 1, "cuda:0 failed its self-check")
}

// serve starts a lab, and returns a websocket to it.
func serve(t *testing.T) *websocket.Conn {
	cmd := serveCommand(t)
	cmd.Stderr = t.Output()
	stdout, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() }) // the end of the test's context kills it
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		link, found := strings.CutPrefix(strings.TrimSpace(lines.Text()), "Lab")
		if !found {
			continue
		}
		address, token := protocol.SplitLink(strings.TrimSpace(link))
		dialer := websocket.Dialer{Subprotocols: []string{protocol.Subprotocol}}
		conn, response, err := dialer.DialContext(t.Context(), "ws"+strings.TrimPrefix(address, "http")+protocol.Prefix+"ws",
			http.Header{"Authorization": {"Bearer " + token}})
		if err != nil {
			t.Fatal(err)
		}
		response.Body.Close()
		t.Cleanup(func() { conn.Close() })
		return conn
	}
	t.Fatal("the server printed no sign-in link")
	return nil
}

// submit sends a Spec, and watches its job to the end.
func submit(t *testing.T, conn *websocket.Conn, spec experiment.Spec) (job protocol.Job, entries int) {
	const submitted = 1
	err := conn.WriteJSON(protocol.Request{Type: protocol.RequestSubmit, Ref: submitted, Spec: &spec})
	for err == nil {
		var message protocol.Message
		err = conn.ReadJSON(&message)
		switch {
		case message.Error != nil:
			err = message.Error
		case message.Ref == submitted:
			err = conn.WriteJSON(protocol.Request{Type: protocol.RequestWatch, Job: message.Job.ID})
		case message.Entry != nil:
			entries++
		case message.Type == protocol.MessageJob && message.Job.State.Final():
			return *message.Job, entries
		}
	}
	t.Fatal(err)
	return job, entries
}

func TestCardRunsAJobFromTheWebsocket(t *testing.T) {
	spec := shortRun("linear")
	spec.Data, spec.Limit, spec.EpsW, spec.Steps, spec.Device = "gaussian", 96, 1, 20, "cuda"
	job, entries := submit(t, serve(t), spec)
	if job.Result == nil || entries == 0 {
		t.Fatalf("the job is %s after %d entries: %v", job.State, entries, job.Error)
	}
	card, cpu := job.Result, mustRun(t, "cpu", spec, nil, nil).Result
	if card.Device != "cuda:0" || card.Verdict != cpu.Verdict {
		t.Errorf("%s on %s, and %s on %s", card.Verdict, card.Device, cpu.Verdict, cpu.Device)
	}
	for name, pair := range map[string][2]experiment.Number{
		"τ": {card.Tau, cpu.Tau}, "the residual": {card.Residual, cpu.Residual}, "the distance": {card.Distance, cpu.Distance},
		"the loss that the poison added": {card.PoisonedLoss - card.CleanLoss, cpu.PoisonedLoss - cpu.CleanLoss},
	} {
		if size := gap([]float64{float64(pair[0])}, []float64{float64(pair[1])}, nil); !(size <= 1e-3) {
			t.Errorf("%s is %v on the card and %v on the CPU", name, pair[0], pair[1])
		}
	}
}
