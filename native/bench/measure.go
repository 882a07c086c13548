package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"poisonlab/native/internal/datastore"
	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/tensor"
)

// serve measures poisonlab's side of a task, and prints the answer.
func serve(ctx context.Context, question string) error {
	var t task
	if err := json.Unmarshal([]byte(question), &t); err != nil {
		return err
	}
	m, err := measure(ctx, t)
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(m)
}

func measure(ctx context.Context, t task) (measurement, error) {
	dev, release, err := openDevice(t.Device, t.Precision)
	if err != nil {
		return measurement{}, err
	}
	defer release()
	switch t.Kind {
	case "product":
		return timeProduct(dev, t)
	case "attack":
		return timeAttack(ctx, dev, t)
	case "train":
		return timeTraining(ctx, dev, t)
	case "export":
		return measurement{}, exportMNIST(ctx, t.Dir)
	case "mnist":
		return timeMNIST(ctx, dev, t.Dir)
	case "hinge":
		return timeFit(ctx, dev, t)
	case "estimate-run", "estimate-audit":
		return firstEstimate(ctx, dev, t)
	default:
		return measurement{}, fmt.Errorf("unknown task %q", t.Kind)
	}
}

// stopwatch notes the ends of steps.
type stopwatch []time.Time

func (s *stopwatch) lap() { *s = append(*s, time.Now()) }

// median is of the seconds between laps.
func (s stopwatch) median() float64 {
	gaps := make([]float64, len(s)-1)
	for i := range gaps {
		gaps[i] = s[i+1].Sub(s[i]).Seconds()
	}
	slices.Sort(gaps)
	return (gaps[(len(gaps)-1)/2] + gaps[len(gaps)/2]) / 2
}

func timeProduct(dev tensor.Device, t task) (measurement, error) {
	p := tensor.Product{M: 1800, N: 784, K: 784}
	var operands []tensor.Buffer
	for seed, n := range []int{p.M * p.N, p.M * p.K, p.K * p.N} {
		b, err := dev.Alloc(tensor.Real, n)
		if err != nil {
			return measurement{}, err
		}
		values := make([]float64, n)
		for i := range values {
			values[i] = float64(tensor.Uniform(uint32(seed), i))
		}
		dev.Write(b, values)
		operands = append(operands, b)
	}
	corner := operands[0].Slice(0, 1)
	var watch stopwatch
	for range t.Steps + 1 {
		dev.MatMul(operands[0], operands[1], operands[2], p)
		dev.Dot(corner, corner) // waits for a card
		watch.lap()
	}
	return measurement{Seconds: watch.median()}, dev.Err()
}

var mnist = experiment.Spec{Data: "mnist"}

// exportMNIST writes the pixels and labels as bare bytes, for scikit-learn. It
// also keeps any download out of the timed run.
func exportMNIST(ctx context.Context, dir string) error {
	data, err := datastore.Store{}.LoadData(ctx, mnist)
	if err != nil {
		return err
	}
	for name, points := range map[string]dataset.Points{"train": data.Train, "test": data.Test} {
		labels := make([]byte, points.Len())
		for i, label := range points.Labels {
			labels[i] = byte(label)
		}
		for suffix, content := range map[string][]byte{".pixels": points.Pixels, ".labels": labels} {
			if err := os.WriteFile(filepath.Join(dir, name+suffix), content, 0o644); err != nil {
				return err
			}
		}
	}
	return nil
}

// timeMNIST times the default run, from reading the data to writing the report, with no cached model.
func timeMNIST(ctx context.Context, dev tensor.Device, dir string) (measurement, error) {
	start := time.Now()
	outcome, err := experiment.Run(ctx, mnist, experiment.Env{Device: dev, LoadData: datastore.Store{}.LoadData, Emit: func(experiment.Event) {}})
	if err != nil {
		return measurement{}, err
	}
	err = runfolder.Write(filepath.Join(dir, "run"), outcome)
	result := outcome.Result
	return measurement{Seconds: time.Since(start).Seconds(), Accuracies: [2]float64{float64(result.CleanAccuracy), float64(result.PoisonedAccuracy)}}, err
}
