package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
)

func newSweepCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sweep [SPEC.json]",
		Short: "Attack one target at several budgets, and plot the results",
		Long: `Sweep makes a run for each budget and repeat. It writes sweep.csv, sweep.json and
a report that plots the residual and the accuracy against the budget.

The target stays fixed, so that the plot shows its threshold; an auto or label-flip
target is made for --budget. With --refit it is made anew for each budget, which
shows the harm that each can do. After an interruption, the same command resumes.

A finished sweep's folder serves as a Spec file, with its budgets and repeats.`,
		Example: `  poisonlab sweep --data or --budgets 10%,25%,50%,100% --budget 50% --repeats 3
  poisonlab sweep --data mnist --budgets 0.01,0.03,0.1 --clip --refit`,
	}
	var list []string
	var plan runfolder.Sweep
	cmd.Flags().StringSliceVar(&list, "budgets", []string{"1%", "3%", "10%"}, "the budgets `A,B` to try, each as 0.03 or 3%")
	cmd.Flags().IntVar(&plan.Repeats, "repeats", 1, "make `N` runs at each budget, from different starting poison")
	cmd.Flags().BoolVar(&plan.Refit, "refit", false, "make the target anew for each budget")
	r := newRunner(cmd, "write the sweep to `DIR` (default: a new folder in runs/)")
	r.allowServer()
	cmd.MarkFlagsMutuallyExclusive("refit", "target-budget")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		base, resolved, err := r.flags.resolve(cmd, args)
		if err != nil {
			return err
		}
		plan.Budgets, err = parseBudgets(list)
		if err != nil {
			return err
		}
		if earlier := r.flags.file; earlier.budgets != nil {
			if !cmd.Flags().Changed("budgets") {
				plan.Budgets = earlier.budgets
			}
			if !cmd.Flags().Changed("repeats") {
				plan.Repeats = earlier.repeats
			}
		}
		if plan.Refit {
			base.TargetBudget = new(experiment.Share)
		}
		plan.Refit = base.TargetBudget != nil && *base.TargetBudget == 0
		specs, err := base.Sweep(plan.Budgets, plan.Repeats)
		if err != nil {
			return experiment.BadInput(err)
		}
		plan.Format, plan.Version, plan.Spec = experiment.Format, version, base
		err = r.do(folderName(resolved, "sweep"), specs, func() error {
			if err := r.sweep(&plan, specs); err != nil {
				return err
			}
			return runfolder.WriteSweep(r.folder.Dir, &plan)
		})
		if err != nil {
			return err
		}
		if r.json {
			return printJSON(cmd.OutOrStdout(), plan)
		}
		printSweepSummary(cmd.OutOrStdout(), plan.Results, r.folder.Dir)
		return nil
	}
	return cmd
}

func parseBudgets(list []string) ([]float64, error) {
	budgets := make([]float64, len(list))
	for i, text := range list {
		if err := (*experiment.Share)(&budgets[i]).UnmarshalText([]byte(text)); err != nil {
			return nil, badInput("--budgets: %w", err)
		}
	}
	slices.Sort(budgets)
	return slices.Compact(budgets), nil
}

// sweep fills in the plan's results.
func (r *runner) sweep(plan *runfolder.Sweep, specs []experiment.Spec) (err error) {
	if r.onServer() {
		err = r.server.prepare(r.cmd.Context(), plan.Spec, plan.Budgets, plan.Repeats)
	} else {
		err = r.forecastSweep(specs)
	}
	if err != nil {
		return err
	}
	tasks := make([]experiment.Task, len(specs))
	for i, spec := range specs {
		tasks[i] = experiment.Task{Kind: experiment.TaskRun, Spec: spec, Title: fmt.Sprintf("run %d/%d", i+1, len(specs))}
	}
	plan.Results, err = r.runTasks(tasks...)
	return err
}

// forecastSweep finds any budget that the data cannot take, before the first run.
func (r *runner) forecastSweep(specs []experiment.Spec) error {
	var total experiment.Estimate
	for _, spec := range specs {
		estimate, err := experiment.Forecast(r.machine.ctx, spec, r.machine.env(nil))
		if err != nil {
			return err
		}
		total = experiment.Estimate{Seconds: total.Seconds + estimate.Seconds, Bytes: max(total.Bytes, estimate.Bytes)}
	}
	r.display.show(experiment.Event{Kind: experiment.EventEstimate, Estimate: &total})
	return nil
}

func sweepLine(result *experiment.Result) string {
	parts := []string{"budget " + figure.Budget(result.Budget), string(result.Verdict)}
	if figure.Measured(result.Residual) {
		parts = append(parts, "residual "+figure.Number(result.Residual))
	}
	if figure.Measured(result.PoisonedAccuracy) {
		parts = append(parts, "accuracy "+figure.Percent(result.PoisonedAccuracy))
	}
	return strings.Join(parts, ", ")
}
