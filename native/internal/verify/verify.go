// Package verify rechecks a run folder with gorgonia, which shares no arithmetic
// with the pipeline. It rebuilds the model from the names and shapes of the saved
// tensors, and works out the recorded figures again in float64.
package verify

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/weights"
)

// Options is what a check needs from outside the folder.
type Options struct {
	// LoadData finds a set that is not synthetic.
	LoadData func(context.Context, experiment.Spec) (*dataset.Dataset, error)
	// Measure is the pipeline's own engine. It takes the sets that would be too
	// slow in gorgonia, and must agree with gorgonia on a sample of each.
	Measure func(context.Context, experiment.Spec, *dataset.Dataset, weights.Set, dataset.Points, bool) (experiment.Measurement, error)
	// Embed is experiment.Embed on a device, for a frozen network's ceiling. Nil is slow, and works.
	Embed func(context.Context, *experiment.Outcome, []int, dataset.Points) (dataset.Points, error)
	// Sample is the size of that sample. 0 suits it to the model, and a negative
	// one gives gorgonia every point.
	Sample int
	// Progress, if set, hears how far a pass over some points has come.
	Progress func(task string, done, total int)
}

// checker holds a folder while its figures are worked out again.
type checker struct {
	Options
	Report
	*experiment.Outcome
	victim victim
	data   *dataset.Dataset
	// train is the whole training set, and kept what the poison left of it.
	train, kept, test, poison points
}

// Folder rechecks the run in dir. A folder that is damaged or was changed gives a
// Report that has not passed. An error means that nothing could be checked.
func Folder(ctx context.Context, dir string, options Options) (*Report, error) {
	outcome, err := runfolder.Read(dir)
	if errors.Is(err, experiment.ErrBadInput) {
		return nil, err
	}
	c := &checker{Options: options, Outcome: outcome, Report: Report{Format: experiment.Format}}
	c.checksums(dir)
	if err == nil {
		err = c.withBounds(ctx, c.figures)
	}
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case errors.As(err, new(noData)):
		return nil, err
	case err != nil:
		c.require("contents", false, err.Error())
	}
	c.Passed = len(c.Failures()) == 0
	return &c.Report, nil
}

func (c *checker) checksums(dir string) {
	changed, err := runfolder.Changed(dir)
	if err != nil {
		c.require("checksums", false, err.Error())
		return
	}
	c.require("checksums", len(changed) == 0, "not as written: "+strings.Join(changed, ", "))
}

func (c *checker) figures(ctx context.Context) (err error) {
	defer func() {
		if problem := recover(); problem != nil { // gorgonia and gonum report mismatched shapes this way
			err = fmt.Errorf("the weights do not fit the %s model on this data: %.200v", c.Result.Spec.Model, problem)
		}
	}()
	for _, step := range []func(context.Context) error{c.prepare, scoreChecker{c}.scores, c.threshold, c.minimisers, c.divergence, ceilingChecker{c}.ceiling} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	scoreChecker{c}.distances()
	c.poisonRange()
	if !c.isCertificate() {
		c.verdict()
	}
	return nil
}

// present refuses a folder that lacks a file behind one of its figures.
func (c *checker) present() error {
	r := &c.Result
	undefended := r.Defense != nil && measured(r.Defense.UndefendedLoss)
	for _, file := range []struct {
		name          string
		needed, found bool
	}{
		{runfolder.CleanFile, measured(r.CleanLoss), c.Clean != nil},
		{runfolder.TargetFile, measured(r.Tau) || measured(r.TargetLoss), c.Target != nil},
		{runfolder.PoisonFile, measured(r.OutOfRange) || measured(r.Residual) || measured(r.PoisonedLoss), c.Poison.Len() > 0},
		{runfolder.RetrainedFile, measured(r.PoisonedLoss) || measured(r.PoisonedAccuracy) && r.Spec.Defense != ensemble, c.Retrained != nil},
		{runfolder.UndefendedFile, undefended, c.Undefended != nil},
	} {
		if file.needed && !file.found {
			return fmt.Errorf("%s is missing", file.name)
		}
	}
	return nil
}

// ensemble is the defense that leaves no single set of weights.
const ensemble = "dpa"
