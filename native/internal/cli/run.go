package cli

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/protocol"
)

func newRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run [SPEC.json]",
		Short: "Craft poison for a target, retrain on it, and write a report",
		Long: `Run trains a clean model, chooses target weights, computes their threshold τ,
crafts poison within the budget, retrains on it, and writes a run folder.

Settings come from the flags, then from the Spec file, then from defaults. A
finished run's folder also serves as a Spec file. After an interruption, the same
command resumes.`,
		Example: `  poisonlab run --data or --budget 50%
  poisonlab run --data mnist --budget 3% --clip --out runs/clipped
  poisonlab run runs/clipped --budget 5%
  poisonlab run --data patients.csv --label diagnosis --target bad.safetensors`,
	}
	r := newRunner(cmd, "write the run folder to `DIR` (default: a new folder in runs/)")
	r.allowServer()
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		spec, resolved, err := r.flags.resolve(cmd, args)
		if err != nil {
			return err
		}
		var result *experiment.Result
		err = r.do(folderName(resolved, budgetWord(resolved)), []experiment.Spec{resolved}, func() (err error) {
			if r.onServer() {
				result, err = r.orderFromServer(protocol.Order{Kind: protocol.KindRun, Spec: spec})
			} else {
				result, err = r.runHere(experiment.Run, spec)
			}
			return err
		})
		if err != nil {
			return err
		}
		return r.conclude(result)
	}
	return cmd
}

func budgetWord(spec experiment.Spec) string {
	if spec.Budget == nil {
		return "run"
	}
	return strings.Replace(figure.Budget(float64(*spec.Budget)), "%", "pct", 1)
}

// pipeline is experiment.Run, or another function of its kind.
type pipeline func(context.Context, experiment.Spec, experiment.Env) (*experiment.Outcome, error)

// runHere runs a pipeline on this machine, and writes the folder if there is one.
func (r *runner) runHere(run pipeline, spec experiment.Spec) (*experiment.Result, error) {
	outcome, err := run(r.machine.ctx, spec, r.machine.env(r.checkpoints()))
	if err != nil {
		return nil, err
	}
	if r.folder != nil {
		err = runfolder.Write(r.folder.Dir, outcome)
	}
	for _, warning := range outcome.Result.Warnings {
		r.display.warn(warning)
	}
	return &outcome.Result, err
}

// conclude prints a result, as JSON or as a summary.
func (r *runner) conclude(result *experiment.Result) error {
	if r.json {
		return printJSON(r.cmd.OutOrStdout(), result)
	}
	dir := ""
	if r.folder != nil {
		dir = r.folder.Dir
	}
	printSummary(r.cmd.OutOrStdout(), result, dir)
	return nil
}
