package specflag

import (
	"io"
	"reflect"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"poisonlab/shared/advice"
	"poisonlab/shared/experiment"
	"poisonlab/shared/words"
)

func apply(base experiment.Spec, arguments []string) (experiment.Spec, error) {
	set := pflag.NewFlagSet("", pflag.ContinueOnError)
	set.SetOutput(io.Discard)
	flags := Add(set)
	err := set.Parse(arguments)
	return flags.Apply(base), err
}

// arguments splits words.Flags as a shell would.
func arguments(spec experiment.Spec) (all []string, complete bool) {
	flags, complete := words.Flags(spec)
	for _, flag := range flags {
		all = append(all, advice.Key(flag.Key).String()+"="+flag.Value)
	}
	return all, complete
}

func TestFlagsOverrideOnlyWhatTheyName(t *testing.T) {
	base := experiment.Spec{Data: "or", Seed: 4, Clip: true, Steps: 9, Cancel: []string{"bias"}}
	got, err := apply(base, strings.Fields("--seed 0 --clip=false --budget 0.7% --weight-decay 0 --cancel a,b --cancel c"))
	want := experiment.Spec{Data: "or", Steps: 9, Budget: new(experiment.Share(0.007)), WeightDecay: new(0.0), Cancel: []string{"a", "b", "c"}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestValuesThatWouldBeMisreadAreRefused(t *testing.T) {
	for _, argument := range []string{"--steps=0", "--steps=1.5", "--seed=-1", "--eps-w=NaN", "--eps-w=inf", "--data=", "--cancel=a,,b", "--clip=maybe", "--budget=3,5%"} {
		if _, err := apply(experiment.Spec{}, []string{argument}); err == nil {
			t.Errorf("%s was accepted", argument)
		}
	}
}

func TestArgumentsLeaveDefaultsOut(t *testing.T) {
	spec, _ := experiment.Spec{Data: "mnist", Model: "cnn", Epochs: 2, Retrain: new(false)}.Resolve()
	if got, _ := words.Flags(spec); got.String() != "--data mnist --model cnn --epochs 2 --retrain=false" {
		t.Errorf("got %q", got)
	}
	if _, complete := arguments(experiment.Spec{Data: "or", TargetWeights: []float64{1, 1}}); complete {
		t.Error("no flag gives target_weights")
	}
}

// Whatever flags ask for, the arguments printed in its report ask for it too.
func FuzzArgumentsRoundTrip(f *testing.F) {
	f.Add("--data or --budget 50% --clip --solver adam --step-size 1e-3")
	f.Add("--data a.csv --label y --bounds age=0:120,*=0:1 --ignore id --intercept=false --weight-decay 0")
	f.Add("--data cifar10 --model resnet18 --frozen --augment=false --defense dpa --seed 18446744073709551615")
	f.Fuzz(func(t *testing.T, line string) {
		spec, err := apply(experiment.Spec{}, strings.Fields(line))
		want, invalid := spec.Resolve()
		if err != nil || invalid != nil {
			return
		}
		printed, _ := arguments(want)
		spec, err = apply(experiment.Spec{}, printed)
		if got, _ := spec.Resolve(); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q gives %+v, %v", printed, got, err)
		}
	})
}

func TestShellQuotes(t *testing.T) {
	if got := Shell("run", "--budget", "3%", "it's a.csv", "$HOME", ""); got != `run --budget 3% 'it'\''s a.csv' '$HOME' ''` {
		t.Error(got)
	}
}
