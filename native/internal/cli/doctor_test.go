package cli

import (
	"errors"
	"strings"
	"testing"

	"poisonlab/shared/experiment"
	"poisonlab/shared/tensor"
	"poisonlab/shared/tensor/devicetest"
)

func consultDoctor(t *testing.T, args ...string) (string, error) {
	t.Setenv("POISONLAB_CACHE", t.TempDir())
	var out strings.Builder
	root := newRootCommand()
	root.SetOut(&out)
	root.SetArgs(append([]string{"doctor", "--quick"}, args...))
	err := root.ExecuteContext(t.Context())
	return out.String(), err
}

func TestDoctorDescribesTheMachine(t *testing.T) {
	out, err := consultDoctor(t)
	for _, phrase := range []string{"kernels", "make cuda", "cifar10", "passed all"} {
		if err != nil || !strings.Contains(out, phrase) {
			t.Errorf("got %v, and no %q in:\n%s", err, phrase, out)
		}
	}
	for _, args := range [][]string{{"--device", "cuda"}, {"--device", "abacus"}, {"--data-dir", "nowhere"}} {
		if _, err := consultDoctor(t, args...); !errors.Is(err, experiment.ErrBadInput) {
			t.Errorf("%v: got %v", args, err)
		}
	}
}

type wrongDots struct{ tensor.Device }

func (d wrongDots) Dot(x, y tensor.Buffer) float64 { return d.Device.Dot(x, y) + 0.1 }

func TestDoctorFindsWrongArithmetic(t *testing.T) {
	var out strings.Builder
	d := doctor{summary: newSummary(&out)}
	err := d.checkArithmetic(t.Context(), wrongDots{tensor.NewReference64()}, devicetest.Short(), "checks")
	if err == nil || errors.Is(err, experiment.ErrBadInput) || !strings.Contains(out.String(), "FAILED Dot") {
		t.Errorf("got %v:\n%s", err, &out)
	}
}
