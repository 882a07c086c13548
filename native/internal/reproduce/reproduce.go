// Package reproduce runs the tables and figures of Lu, Kamath and Yu (ICML 2023),
// and writes one page with our numbers beside theirs.
//
// A set draws its part of the page from whatever runs are on record, and in
// doing so asks for those that are not. Drawing and running alternate until
// nothing more is asked for, so a run may depend on the result of another, and
// there is a true page at every moment.
package reproduce

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"poisonlab/shared/experiment"
)

// mostSeeds only catches a slip of the hand.
const mostSeeds = 100

// Options says what to reproduce, and where.
type Options struct {
	Dir   string
	Scale string
	// Sets, Models and Attacks narrow the work. Each is everything if empty.
	Sets, Models, Attacks []string
	// Seeds and MaxBudget have defaults, for which 0 asks.
	Seeds     int
	MaxBudget float64
	// Force runs again what earlier commands left in Dir.
	Force bool

	// Device goes into every Spec, and GPU says that a card may serve it.
	Device string
	GPU    bool
	// Absent lists the data sets of which there is no copy.
	Absent  []string
	Version string
}

// Runner says where runs are made, and who hears of them.
type Runner struct {
	// Env is that of each experiment.Batch.
	Env experiment.Env
	// Fetch, if set, makes a run on a server, and downloads its folder unless dir is
	// empty. Its Outcome need have only what the folder holds.
	Fetch    func(ctx context.Context, spec experiment.Spec, dir string, emit func(experiment.Event)) (*experiment.Outcome, error)
	Observer Observer
}

// Observer follows the work. No two of its calls overlap.
type Observer interface {
	Watch(task experiment.Task, event experiment.Event)
	// Done hears of a run that has ended and is on record. Bad input costs only
	// the cells that need the run; any other error ends the work.
	Done(task experiment.Task, outcome *experiment.Outcome, err error)
	Warn(message string)
}

// Check refuses names that do not exist, and a folder that holds something else.
func (o Options) Check() error {
	for _, choice := range []struct {
		what          string
		given, offers []string
	}{
		{"--scale", []string{o.Scale}, Scales()},
		{"a table or figure", o.Sets, Names()},
		{"--models", o.Models, experiment.Choices("model")},
		{"--attacks", o.Attacks, Attacks()},
	} {
		for _, given := range choice.given {
			if !slices.Contains(choice.offers, given) {
				return badInput("%s cannot be %q: choose from %s", choice.what, given, strings.Join(choice.offers, ", "))
			}
		}
	}
	if o.Seeds < 0 || o.Seeds > mostSeeds {
		return badInput("--seeds is %d: give a number from 1 to %d", o.Seeds, mostSeeds)
	}
	if o.MaxBudget < 0 {
		return badInput("--max-budget is %v: give a budget above 0, such as 100%%", o.MaxBudget)
	}
	_, err := earlierSets(o.Dir)
	return err
}

func badInput(format string, args ...any) error {
	return experiment.BadInput(fmt.Errorf(format, args...))
}

// Run makes every run that the options ask for and Dir does not have yet. It
// writes the page even if it fails.
func Run(ctx context.Context, o Options, runner Runner) (*Summary, error) {
	p, err := newPlanner(o)
	if err != nil {
		return nil, err
	}
	var failure error
	for {
		summary, err := p.publish()
		switch {
		case failure != nil || err != nil:
			return summary, errors.Join(failure, err)
		case len(p.wanted) == 0 && summary.Runs == 0 && p.refusal != nil:
			return summary, p.refusal
		case len(p.wanted) == 0:
			return summary, nil
		}
		failure = p.work(ctx, runner)
	}
}
