package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"

	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/tensor"
)

const classes = 10

type image struct{ channels, side int }

func (i image) pixels() int { return i.channels * i.side * i.side }

// imageOf is CIFAR-10's shape for a ResNet, and MNIST's for the rest.
func imageOf(model string) image {
	if strings.HasPrefix(model, "resnet") {
		return image{3, 32}
	}
	return image{1, 28}
}

// noise returns a set of random images. A step takes as long on them as on real ones.
func noise(shape image, count int) *dataset.Dataset {
	source := rand.NewChaCha8([32]byte{})
	points := func(count int) dataset.Points {
		p := dataset.Points{Width: shape.pixels(), Pixels: make([]byte, count*shape.pixels())}
		_, _ = source.Read(p.Pixels) // it never fails
		for i := range count {
			p.Labels = append(p.Labels, float64(i%classes))
		}
		return p
	}
	data := &dataset.Dataset{Name: "noise", Shape: []int{shape.channels, shape.side, shape.side}, Train: points(count), Test: points(classes)}
	for range shape.channels {
		data.Mean, data.Std = append(data.Mean, 0.5), append(data.Std, 0.3)
	}
	for class := range classes {
		data.Classes = append(data.Classes, strconv.Itoa(class))
	}
	return data
}

// meter is a device that knows how much is allocated on it.
type meter struct {
	tensor.Device
	bytes int64
}

func bytesOf(b tensor.Buffer) int64 {
	return int64(b.Len) * map[tensor.Kind]int64{tensor.Real: 4, tensor.Wide: 8, tensor.Byte: 1}[b.Kind]
}

func (m *meter) Alloc(kind tensor.Kind, n int) (tensor.Buffer, error) {
	b, err := m.Device.Alloc(kind, n)
	m.bytes += bytesOf(b)
	return b, err
}

func (m *meter) Free(b tensor.Buffer) {
	m.bytes -= bytesOf(b)
	m.Device.Free(b)
}

// card is what the CUDA device can do besides.
type card interface {
	tensor.Sized
	tensor.TensorCores
}

// withAbilities keeps the meter from hiding them, which would change a card's chunks.
func (m *meter) withAbilities() tensor.Device {
	if abilities, isCard := m.Device.(card); isCard {
		return struct {
			*meter
			card
		}{m, abilities}
	}
	return m
}

// timeSteps runs the real pipeline on count images, times steps of one stage
// between its progress events, and then stops the run.
func timeSteps(ctx context.Context, dev tensor.Device, spec experiment.Spec, count int, stage experiment.Stage, steps int) (m measurement, err error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	spec.Data, spec.Retrain = "noise.npz", new(false)
	if cores, hasCores := dev.(tensor.TensorCores); hasCores && cores.TF32() {
		spec.Precision = "tf32"
	}
	metered := &meter{Device: dev}
	var watch stopwatch
	_, err = experiment.Run(ctx, spec, experiment.Env{
		Device: metered.withAbilities(),
		LoadData: func(context.Context, experiment.Spec) (*dataset.Dataset, error) {
			return noise(imageOf(spec.Model), count), nil
		},
		Emit: func(e experiment.Event) {
			if e.Kind == experiment.EventProgress && e.Stage == stage && e.Step > 0 {
				watch.lap()
				if len(watch) > steps {
					m = measurement{Seconds: watch.median(), DeviceBytes: metered.bytes}
					stop()
				}
			}
		},
	})
	if len(watch) <= steps {
		return m, errors.Join(fmt.Errorf("the %s stage ended after %d steps", stage, len(watch)), err)
	}
	return m, nil
}

func timeAttack(ctx context.Context, dev tensor.Device, t task) (measurement, error) {
	// A step does not look at the clean points, so a few will do, and one short epoch.
	clean := max(40, t.Points/500)
	return timeSteps(ctx, dev, experiment.Spec{
		Model: t.Model, Trainer: "sgd", Epochs: 1, LearningRate: 1e-3, Target: "randompc", EpsW: 1e-3,
		Solver: "adam", Steps: t.Steps + 2, Budget: new(experiment.Share(float64(t.Points) / float64(clean))),
	}, clean, experiment.StageAttack, t.Steps)
}

func timeTraining(ctx context.Context, dev tensor.Device, t task) (measurement, error) {
	return timeSteps(ctx, dev, experiment.Spec{
		Model: t.Model, Trainer: "sgd", Epochs: 1, BatchSize: t.Points, LearningRate: 1e-3, Target: "randompc",
	}, (t.Steps+2)*t.Points, experiment.StageClean, t.Steps)
}
