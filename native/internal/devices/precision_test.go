//go:build nvidia

package devices

import (
	"context"
	"errors"
	"reflect"
	"strings"
	"testing"

	"poisonlab/native/internal/cuda/standin"
	"poisonlab/native/internal/diskstore"
	"poisonlab/native/internal/runfolder"
	"poisonlab/native/internal/verify"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
)

// envOn opens a device for several runs, as a worker does.
func envOn(t *testing.T, device string, data *dataset.Dataset) experiment.Env {
	t.Helper()
	if standin.Active() {
		standin.Use(t)
	}
	dev, release, err := Open(device)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(release)
	return experiment.Env{Device: dev, LoadData: func(context.Context, experiment.Spec) (*dataset.Dataset, error) { return data, nil }}
}

func newStore(t *testing.T) experiment.Store {
	t.Helper()
	store, err := diskstore.Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	return store
}

func finish(t *testing.T, spec experiment.Spec, env experiment.Env) *experiment.Outcome {
	t.Helper()
	out, err := experiment.Run(t.Context(), spec, env)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func TestAResumedRunKeepsItsChunks(t *testing.T) {
	const small, large = 4 << 20, 256 << 20
	state, spec := standin.Use(t), shortRun("linear")
	spec.Device, spec.BatchSize, spec.Target, spec.Budget, spec.Retrain = "cuda", 500, "randompc", new(experiment.Share(0.01)), new(false)
	state.CardBytes = small
	env := envOn(t, "cuda", stripes(2000))
	whole := finish(t, spec, env).Result.Residual

	paused := env
	paused.Checkpoints, paused.Pause = newStore(t), func() bool { return true }
	if _, err := experiment.Run(t.Context(), spec, paused); !errors.Is(err, experiment.ErrPaused) {
		t.Fatal(err)
	}
	state.CardBytes, paused.Pause = large, nil
	if resumed := finish(t, spec, paused).Result.Residual; resumed != whole {
		t.Errorf("resumed with more free memory, the residual is %v and not %v", resumed, whole)
	}
	if finish(t, spec, env).Result.Residual == whole {
		t.Error("a fresh run with more free memory has the same bits, so this test shows nothing")
	}
}

func TestTF32IsRecordedAndAllowedFor(t *testing.T) {
	standin.Use(t)
	env, spec := envOn(t, "cuda", stripes(24)), shortRun("mlp")
	env.Models = newStore(t)
	spec.Precision = "tf32"
	fast := finish(t, spec, env)
	spec.Precision = ""
	full := finish(t, spec, env)
	if fast.Result.Precision != "tf32" || full.Result.Precision != "float32" || reflect.DeepEqual(fast.Clean, full.Clean) {
		t.Errorf("the runs were in %s and %s, or shared a clean model", fast.Result.Precision, full.Result.Precision)
	}
	compare(t, fast, full, 0.05)

	failures := func() []string {
		dir := t.TempDir()
		if err := runfolder.Write(dir, fast); err != nil {
			t.Fatal(err)
		}
		report, err := verify.Folder(t.Context(), dir, verify.Options{LoadData: env.LoadData})
		if err != nil {
			t.Fatal(err)
		}
		return report.Failures()
	}
	fast.Result.CleanLoss *= 1.002 // as far as rounded factors can move a confident model's
	if failed := failures(); failed != nil {
		t.Errorf("verify failed %q", failed)
	}
	fast.Result.Precision = "float32"
	if failures() == nil {
		t.Error("verify passed TF32's figures as float32's")
	}
}

func TestARunSaysWhenItCannotUseTF32(t *testing.T) {
	standin.Use(t)
	for _, c := range []struct{ device, model, words string }{
		{"cuda:1", "cnn", "compute capability 8.0"}, {"cpu", "cnn", "compute capability 8.0"}, {"cuda:0", "linear", "a whole network"},
	} {
		spec := shortRun(c.model)
		spec.Device, spec.Precision, spec.Retrain = c.device, "tf32", new(false)
		r := finish(t, spec, envOn(t, c.device, stripes(24))).Result
		if r.Precision != "float32" || !strings.Contains(strings.Join(r.Warnings, " "), c.words) {
			t.Errorf("%+v: in %s, with the warnings %q", c, r.Precision, r.Warnings)
		}
	}
}
