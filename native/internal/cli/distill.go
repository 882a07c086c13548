package cli

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"poisonlab/native/internal/distill"
	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/report"
)

// distillation is what distill --json prints.
type distillation struct {
	Format       int               `json:"format"`
	Version      string            `json:"version"`
	SourceAttack string            `json:"source_attack"`
	SourceBudget float64           `json:"source_budget"`
	Tau          experiment.Number `json:"tau"`
	TauHeuristic experiment.Number `json:"tau_heuristic"`
	// LeastBudget is nil if no budget that was tried reached the target.
	LeastBudget *float64            `json:"least_budget"`
	Results     []experiment.Result `json:"results"`
}

func newDistillCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "distill DIR",
		Short: "Find the least budget at which Gradient Canceling matches another attack",
		Long: `Distill takes the model that a finished run's poison produced as a target. It
computes τ, and bisects for the least budget at which Gradient Canceling reaches
that model, to within 10%. The runs are written as a sweep.

The data and the victim are the run's own. After an interruption, the same command
resumes.`,
		Example: `  poisonlab run --data gaussian --attack label-flip --budget 50% --out runs/flips
  poisonlab distill runs/flips
  poisonlab distill runs/flips --clip`,
	}
	r := newRunner(cmd, "write the sweep to `DIR` (default: a new folder in runs/)",
		keysOtherThan("name", "solver", "budget", "steps", "step_size", "clip", "optimize_labels", "device", "memory_mb")...)
	r.allowServer()
	cmd.Flags().Lookup("budget").Usage = "the largest budget to try (default: the run's own)"
	cmd.ValidArgsFunction = folders
	cmd.RunE = func(_ *cobra.Command, args []string) error { return r.distill(args[0]) }
	return cmd
}

func (r *runner) distill(dir string) error {
	outcome, err := runfolder.Read(dir)
	if err != nil {
		return err
	}
	if outcome.Retrained == nil {
		return badInput("the run in %s has no retrained model to aim at: repeat it without --retrain=false and --defense dpa", dir)
	}
	source := &outcome.Result
	base := distill.Spec(source.Spec, filepath.Join(dir, runfolder.RetrainedFile))
	base.Device = ""
	base = r.flags.Apply(base)
	folder := folderName(base, "distill")
	base.Name = cmp.Or(base.Name, fmt.Sprintf("Distilling %s at %s", source.Spec.Attack, figure.Budget(source.Budget)))
	resolved, err := base.Resolve()
	if err != nil {
		return err
	}

	search := distill.Search{Ceiling: float64(*resolved.Budget)}
	plan := runfolder.Sweep{Format: experiment.Format, Version: version, Spec: base, Repeats: 1}
	err = r.do(folder, []experiment.Spec{resolved}, func() error {
		for budget, more := search.Next(); more; budget, more = search.Next() {
			spec, title := base, fmt.Sprint("run ", len(search.Tried)+1)
			spec.Budget = new(experiment.Share(budget))
			results, err := r.runTasks(experiment.Task{Kind: experiment.TaskRun, Spec: spec, Title: title})
			if err != nil {
				return err
			}
			search.Tried = append(search.Tried, &results[0])
			plan.Results = append(plan.Results, results[0])
			plan.Budgets = append(plan.Budgets, budget)
		}
		slices.Sort(plan.Budgets)
		slices.SortFunc(plan.Results, func(a, b experiment.Result) int { return cmp.Compare(a.Budget, b.Budget) })
		return runfolder.WriteSweep(r.folder.Dir, &plan)
	})
	if err != nil {
		return err
	}
	return r.concludeDistilling(source, &search, plan.Results)
}

func (r *runner) concludeDistilling(source *experiment.Result, search *distill.Search, results []experiment.Result) error {
	first, least := search.Tried[0], search.Least()
	if r.json {
		found := distillation{experiment.Format, version, source.Spec.Attack, source.Budget, first.Tau, first.TauHeuristic, nil, results}
		if least != nil {
			found.LeastBudget = &least.Budget
		}
		return printJSON(r.cmd.OutOrStdout(), found)
	}
	points := func(of *experiment.Result) string {
		return figure.Count(of.PoisonCount) + " to " + figure.Count(of.CleanCount) + " clean"
	}
	s := newSummary(r.cmd.OutOrStdout())
	s.table(report.SweepTable(results))
	s.fact(report.Fact{Label: "Source", Value: source.Spec.Attack + " at " + figure.Budget(source.Budget), Note: points(source)})
	s.fact(report.Fact{Label: "Threshold τ", Value: figure.Budget(first.Tau), Note: "a lower bound for reaching its model"})
	if least == nil {
		s.fact(report.Fact{Label: "Least budget", Value: "none found", Note: "up to " + figure.Budget(first.Budget)})
		s.text("", first.Explanation)
	} else {
		s.fact(report.Fact{Label: "Least budget", Value: figure.Budget(least.Budget), Note: points(least) + "; the least found, not a bound"})
		if notice := figure.RangeNotice(least); notice != "" {
			s.text("Out of range", notice)
		}
	}
	fmt.Fprintln(s.out)
	s.fact(report.Fact{Label: "Report", Value: filepath.Join(r.folder.Dir, runfolder.ReportFile)})
	return nil
}
