package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"poisonlab/native/internal/verify"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/report"
	"poisonlab/shared/weights"
)

type verifyFlags struct {
	data, test, dataDir, device, sample string
	json                                bool
}

func newVerifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify DIR",
		Short: "Recheck a run folder with an independent engine",
		Long: `Verify rebuilds the model in gorgonia, which shares no arithmetic with poisonlab,
and works out τ, the residual, the accuracies and the verdict again from the saved
files and the data. It proves any ceiling afresh. It exits with status 1 if anything disagrees.

gorgonia is too slow for a convolutional model on a whole data set. There it
checks poisonlab's own engine on a seeded sample, and that engine does the rest.`,
		Example: `  poisonlab verify runs/mnist-linear-3pct
  poisonlab verify runs/from-a-colleague --data my-copy.csv --json`,
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs),
	}
	var f verifyFlags
	flags := cmd.Flags()
	flags.StringVar(&f.data, "data", "", "the `PATH` of the run's data, if it has moved")
	flags.StringVar(&f.test, "test", "", "the `PATH` of the run's test file, if it has moved")
	flags.StringVar(&f.dataDir, "data-dir", "", "look first in `DIR` for a named data set's files")
	flags.StringVar(&f.sample, "sample", "auto", "give gorgonia `N` points of each set, or all")
	flags.StringVar(&f.device, "device", "auto", "the `NAME` of the device for the points beyond the sample")
	flags.BoolVar(&f.json, "json", false, "print the checks as JSON, and nothing else, on standard output")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		checked, err := f.verify(cmd, args[0])
		if errors.Is(err, context.Canceled) {
			return errors.New("interrupted")
		} else if err != nil {
			return err
		}
		if f.json {
			err = printJSON(cmd.OutOrStdout(), checked)
		} else {
			printChecks(cmd.OutOrStdout(), checked)
		}
		if !checked.Passed {
			return fmt.Errorf("%s failed these checks: %s", args[0], strings.Join(checked.Failures(), ", "))
		}
		return err
	}
	return cmd
}

func (f *verifyFlags) verify(cmd *cobra.Command, dir string) (*verify.Report, error) {
	sample, named := map[string]int{"auto": 0, "all": -1}[f.sample]
	if !named {
		sample, _ = strconv.Atoi(f.sample)
		if sample < 1 {
			return nil, badInput("--sample is %q: give a number of points, or all", f.sample)
		}
	}
	d := newDisplay(cmd.ErrOrStderr())
	defer d.close()
	m, err := openMachine(cmd.Context(), f.device, f.dataDir, d)
	if err != nil {
		return nil, err
	}
	defer m.close()
	return verify.Folder(cmd.Context(), dir, verify.Options{
		Sample: sample,
		Embed: func(ctx context.Context, o *experiment.Outcome, shape []int, points dataset.Points) (dataset.Points, error) {
			return experiment.Embed(ctx, m.shared.Device, o, shape, points)
		},
		LoadData: func(ctx context.Context, spec experiment.Spec) (*dataset.Dataset, error) {
			spec.Data, spec.Test = cmp.Or(f.data, spec.Data), cmp.Or(f.test, spec.Test)
			data, err := m.shared.LoadData(ctx, spec)
			if err != nil {
				return nil, fmt.Errorf("the check needs the run's data: %w\nIf it has moved, name it with --data, --test or --data-dir", err)
			}
			return data, nil
		},
		Measure: func(ctx context.Context, spec experiment.Spec, data *dataset.Dataset, state weights.Set, points dataset.Points, withGradient bool) (experiment.Measurement, error) {
			return experiment.Measure(ctx, m.shared.Device, spec, data, state, points, withGradient)
		},
		Progress: func(task string, done, total int) {
			d.show(experiment.Event{Kind: experiment.EventProgress, Stage: "verify", Message: task, Step: done, Steps: total})
		},
	})
}

func printChecks(w io.Writer, checked *verify.Report) {
	s := newSummary(w)
	table := &report.Table{Columns: []string{"Check", "Recorded", "Found", ""}}
	for _, check := range checked.Checks {
		row := []string{check.Name, "", "", "ok"}
		if figure.Measured(check.Tolerance) {
			row[1], row[2] = fmt.Sprintf("%.6g", float64(check.Recorded)), fmt.Sprintf("%.6g", float64(check.Found))
		}
		if !check.Passed {
			row[3] = "FAILED: " + check.Problem
		}
		table.Rows = append(table.Rows, row)
	}
	s.table(table)
	for _, note := range checked.Notes {
		s.text("Note", note)
	}
	if checked.Passed {
		fmt.Fprintf(w, "%s%s\n", s.label("Verified"), s.paint(green, fmt.Sprintf("all %d checks passed", len(checked.Checks))))
	}
}
