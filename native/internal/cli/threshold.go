package cli

import (
	"github.com/spf13/cobra"

	"poisonlab/shared/experiment"
)

func newThresholdCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "threshold [SPEC.json]",
		Short: "Compute τ, the least budget that could reach a target",
		Long: `Threshold computes τ for a target and stops. No poison with a smaller budget can
make the target a stationary point of training. If the target is a weights file,
nothing is trained.

It takes the flags of run, so that one command line serves both.`,
		Example: `  poisonlab threshold --data gaussian --target gradpc --eps-w 0.5
  poisonlab threshold --data mnist --target bad.safetensors --json`,
	}
	r := newRunner(cmd, "also write the result, the target and a report to `DIR`")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		spec, resolved, err := r.flags.resolve(cmd, args)
		if err != nil {
			return err
		}
		var result *experiment.Result
		err = r.do("", []experiment.Spec{resolved}, func() (err error) {
			result, err = r.runHere(experiment.RunThreshold, spec)
			return err
		})
		if err != nil {
			return err
		}
		return r.conclude(result)
	}
	return cmd
}
