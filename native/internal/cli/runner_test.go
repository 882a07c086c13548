package cli

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"poisonlab/native/internal/runfolder"
	"poisonlab/native/internal/skip"
)

// tripwire is an output that calls trip once it has been sent the word.
type tripwire struct {
	bytes.Buffer
	word string
	trip func()
}

func (w *tripwire) Write(p []byte) (int, error) {
	if w.word != "" && bytes.Contains(p, []byte(w.word)) {
		w.trip()
	}
	return w.Buffer.Write(p)
}

// runUntil runs a command line, and interrupts it when it prints the word.
func runUntil(t *testing.T, word, line, dir string) (status int, stderr string) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	root, output := newRootCommand(), &tripwire{word: word, trip: cancel}
	root.SetArgs(append(strings.Fields(line), "--out", dir))
	root.SetOut(io.Discard)
	root.SetErr(output)
	return exitStatus(ctx, root), output.String()
}

func TestInterruptedWorkResumesToTheSameBits(t *testing.T) {
	t.Setenv("POISONLAB_CACHE", t.TempDir())
	// Two runs go side by side, so the third has not begun when either ends.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	const settings = " --data gaussian --limit 200 --solver adam --steps 300 --target gradpc"
	for _, c := range []struct{ line, word, main string }{
		{"run" + settings, "threshold:", runfolder.ResultFile},
		{"sweep --budgets 5%,10%,15%" + settings, "/3: budget", runfolder.SweepFile},
	} {
		whole, parts := t.TempDir(), t.TempDir()
		if status, stderr := runUntil(t, c.word, c.line, parts); status != 1 || !strings.Contains(stderr, "repeat the same command to resume") {
			t.Fatalf("%s ended with %d:\n%s", c.line, status, stderr)
		}
		if entries, _ := os.ReadDir(parts); len(entries) != 1 || entries[0].Name() != "unfinished" {
			t.Errorf("%s left %v", c.line, entries)
		}
		if status, stderr := runUntil(t, "", c.line+" --seed 1", parts); status != 2 || !strings.Contains(stderr, "other settings") {
			t.Errorf("other work in the same folder ended with %d:\n%s", status, stderr)
		}
		if status, stderr := runUntil(t, "", c.line, parts); status != 0 || !strings.Contains(stderr, "resume: ") {
			t.Fatalf("%s, repeated, ended with %d:\n%s", c.line, status, stderr)
		}
		runUntil(t, "", c.line, whole)
		if resumed, straight := withoutTimings(t, filepath.Join(parts, c.main)), withoutTimings(t, filepath.Join(whole, c.main)); resumed != straight {
			t.Errorf("%s gave\n%s\nwhen resumed, and otherwise\n%s", c.line, resumed, straight)
		}
	}
}

func TestARunThatCannotFitIsRefused(t *testing.T) {
	t.Setenv("POISONLAB_CACHE", smallDigitsCache(t))
	dir := filepath.Join(t.TempDir(), "out")
	status, stderr := runUntil(t, "data:", "run --data mnist --model resnet18 --budget 1000 --batch-size 1000000", dir)
	if _, absent := os.Stat(dir); status != 2 || absent == nil || !regexp.MustCompile(`GB of memory.*lower --batch-size`).MatchString(stderr) {
		t.Errorf("it ended with %d:\n%s", status, stderr)
	}
}

func withoutTimings(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return regexp.MustCompile(`"timings": \{[^}]*\}`).ReplaceAllString(string(text), "")
}

func TestCtrlCLeavesNoResult(t *testing.T) {
	if runtime.GOOS == "windows" {
		skip.Missing(t, "signals", "run it on Linux or macOS")
	}
	t.Parallel()
	dir := t.TempDir()
	cmd := exec.CommandContext(t.Context(), "poisonlab", "run", "--data", "gaussian", "--solver", "adam", "--steps", "1000000", "--budget", "1", "--out", dir)
	cmd.Env = append(os.Environ(), "POISONLAB_CACHE="+t.TempDir())
	stderr, err := cmd.StderrPipe()
	if err = errors.Join(err, cmd.Start()); err != nil {
		t.Fatal(err)
	}
	last := ""
	for lines := bufio.NewScanner(stderr); lines.Scan(); {
		last = lines.Text()
		if strings.HasPrefix(last, "threshold:") {
			err = cmd.Process.Signal(os.Interrupt)
		}
	}
	err = errors.Join(err, cmd.Wait())
	if _, absent := os.Stat(filepath.Join(dir, runfolder.ResultFile)); cmd.ProcessState.ExitCode() != 1 || absent == nil || !strings.Contains(last, "to resume") {
		t.Errorf("it ended with %v and %q, and looking for its result gave %v", err, last, absent)
	}
}
