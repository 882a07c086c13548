package jobs_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
	"poisonlab/shared/tensor"
)

func TestOnlyWhatTheLabHasIsOffered(t *testing.T) {
	t.Parallel()
	lab := labtest.Open(t, jobs.Config{})
	offer := labtest.Must(lab.Offer(t.Context()))(t)
	if data := offer.Choices["data"]; !slices.Contains(data, "toy") || slices.Contains(data, "tiny-imagenet") ||
		fmt.Sprint(offer.Choices["device"]) != "[auto cpu]" || !slices.Equal(offer.Choices["model"], experiment.Choices("model")) {
		t.Errorf("the choices are %v", offer.Choices)
	}
	_, err := lab.Submit(t.Context(), admin, labtest.Run(experiment.Spec{Data: "tiny-imagenet"}))
	wantRefusal(t, err, protocol.CodeBadInput, "does not have tiny-imagenet: choose from "+strings.Join(offer.Choices["data"], ", "))
	_, err = lab.Submit(t.Context(), admin, labtest.Run(experiment.Spec{Data: "toy", Device: "cuda"}))
	wantRefusal(t, err, protocol.CodeBadInput, "no CUDA worker")
}

// The card is the CPU under another name: this is about which worker gets which job.
func TestJobsGoToTheRightDevice(t *testing.T) {
	t.Parallel()
	lab := labtest.Open(t, jobs.Config{})
	config := lab.Config
	config.OpenDevice = func(string) (tensor.Device, func(), error) { return lab.Config.OpenDevice("cpu") }
	machine := labtest.Must(jobs.Open(t.Context(), config))(t)
	defer machine.Close()
	defer labtest.Must(machine.Work(t.Context(), jobs.WorkerConfig{Device: "cuda:1"}))(t).Stop()

	for _, c := range []struct {
		asked   string
		seconds float64
		want    string
	}{{"auto", 1, "cpu"}, {"auto", 100, "cuda"}, {"cpu", 100, "cpu"}, {"cuda", 1, "cuda"}} {
		spec := lab.Scripted(fmt.Sprint(c), c.seconds, succeed)
		spec.Device = c.asked
		if job := lab.Await(lab.Add(admin, spec), protocol.Done); job.Device != c.want {
			t.Errorf("a job of %v s for %s ran on %s", c.seconds, c.asked, job.Device)
		}
	}
}

type failingCard struct {
	tensor.Device
	failed *atomic.Bool
}

func (c failingCard) Err() error {
	if c.failed.Load() {
		return errors.New("an illegal address")
	}
	return nil
}

func TestAWorkerWhoseCardFailsStops(t *testing.T) {
	t.Parallel()
	lab := labtest.Open(t, jobs.Config{})
	config, failed := lab.Config, new(atomic.Bool)
	config.OpenDevice = func(string) (tensor.Device, func(), error) {
		return failingCard{tensor.NewReference32(), failed}, func() {}, nil
	}
	machine := labtest.Must(jobs.Open(t.Context(), config))(t)
	defer machine.Close()
	worker := labtest.Must(machine.Work(t.Context(), jobs.WorkerConfig{Device: "cuda"}))(t)
	defer worker.Stop()

	id := lab.Add(admin, lab.Scripted("fatal", 100, func(_ context.Context, env experiment.Env) error {
		failed.Store(true)
		return env.Device.Err()
	}))
	lab.Await(id, protocol.Failed)
	if err := worker.Wait(t.Context()); err == nil || !strings.Contains(err.Error(), "an illegal address") {
		t.Errorf("the worker ended with %v", err)
	}
}

// wrongCard leaves out every matrix product.
type wrongCard struct{ tensor.Device }

func (wrongCard) MatMul(_, _, _ tensor.Buffer, _ tensor.Product) {}

func TestAWorkerWhoseCardIsWrongDoesNotStart(t *testing.T) {
	t.Parallel()
	lab := labtest.Open(t, jobs.Config{})
	config := lab.Config
	config.OpenDevice = func(string) (tensor.Device, func(), error) { return wrongCard{tensor.NewReference32()}, func() {}, nil }
	machine := labtest.Must(jobs.Open(t.Context(), config))(t)
	defer machine.Close()
	_, err := machine.Work(t.Context(), jobs.WorkerConfig{Device: "cuda"})
	if offer := labtest.Must(lab.Offer(t.Context()))(t); err == nil || !strings.Contains(err.Error(), "self-check") || len(offer.Workers) != 0 {
		t.Errorf("got %v, and the workers %v", err, offer.Workers)
	}
}
