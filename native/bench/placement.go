package main

import (
	"errors"
	"flag"
	"fmt"
	"strconv"
	"strings"

	"poisonlab/native/internal/devices"
	"poisonlab/shared/tensor"
)

// placement is where the two sides compute, and for how long.
type placement struct {
	device, peerDevice, precision string
	brief                         bool
}

func (p *placement) addFlags(flags *flag.FlagSet) {
	flags.StringVar(&p.device, "device", "cpu", "cpu, cuda or cuda:N; a card needs the build tag nvidia")
	flags.StringVar(&p.peerDevice, "peer-device", "", "PyTorch's device, if not the same")
	flags.StringVar(&p.precision, "precision", "float32", "float32, or tf32 for both sides' products on a card")
	flags.BoolVar(&p.brief, "brief", false, "time a single step, only to see that everything runs")
}

func (p placement) onCard() bool { return strings.HasPrefix(p.device, "cuda") }

// suits leaves out, on a card, the benchmarks whose peer is not PyTorch.
func (p placement) suits(name string) bool {
	family, _, _ := strings.Cut(name, "-")
	return !p.onCard() || family == "product" || family == "attack" || family == "train"
}

func (p placement) place(t task, device string) task {
	t.Device, t.Precision = device, p.precision
	if p.brief {
		t.Steps = 1
	}
	return t
}

// describe names the hardware for the report's first line, and so also checks the flags.
func (p placement) describe() (string, error) {
	dev, release, err := openDevice(p.device, p.precision)
	if err != nil {
		return "", err
	}
	defer release()
	number, isCard := strings.CutPrefix(dev.Name(), "cuda:")
	if !isCard {
		return devices.Processor(), nil
	}
	ordinal, badNumber := strconv.Atoi(number)
	driver, cards, err := devices.Cards()
	if err := errors.Join(badNumber, err); err != nil {
		return "", err
	}
	return fmt.Sprintf("%s, in %s; %s", cards[ordinal], p.precision, driver), nil
}

func openDevice(name, precision string) (tensor.Device, func(), error) {
	if precision != "float32" && precision != "tf32" {
		return nil, nil, fmt.Errorf("unknown precision %q: choose float32 or tf32", precision)
	}
	dev, release, err := devices.Open(name)
	if err != nil || precision == "float32" {
		return dev, release, err
	}
	if cores, hasCores := dev.(tensor.TensorCores); hasCores {
		cores.AllowTF32(true)
		if cores.TF32() {
			return dev, release, nil
		}
	}
	release()
	return nil, nil, fmt.Errorf("%s has no tensor cores for tf32: use PRECISION=float32", name)
}
