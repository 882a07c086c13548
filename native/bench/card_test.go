//go:build nvidia

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"poisonlab/native/internal/cuda/standin"
)

// asBench makes the test binary the command, which starts itself for each measurement.
const asBench = "POISONLAB_TEST_AS_BENCH"

func TestMain(m *testing.M) {
	if os.Getenv(asBench) != "" {
		main()
		return
	}
	os.Exit(m.Run())
}

// PyTorch cannot run on the stand-in, so the peer only repeats the task that it was given.
func TestTheBenchmarksRunOnTheStandIn(t *testing.T) {
	standin.Use(t)
	peer := filepath.Join(t.TempDir(), "python")
	script := "#!/bin/sh\necho \"$2\" >&2\necho '{\"seconds\": 1, \"note\": \"a mock\"}'\n"
	if err := os.WriteFile(peer, []byte(script), 0o700); err != nil {
		t.Fatal(err)
	}
	bench := exec.CommandContext(t.Context(), os.Args[0], "-python", peer, "-device", "cuda", "-precision", "tf32", "-brief", "-only", "train-mlp|mnist")
	bench.Env = append(os.Environ(), asBench+"=1")
	output, err := bench.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	for _, want := range []string{"Stand-in for sm_86", "in tf32", "training step, mlp", `"device":"cuda","precision":"tf32"`} {
		if !strings.Contains(string(output), want) {
			t.Errorf("the report lacks %q:\n%s", want, output)
		}
	}
	if strings.Contains(string(output), "MNIST") {
		t.Errorf("a benchmark against scikit-learn ran on the card:\n%s", output)
	}
}
