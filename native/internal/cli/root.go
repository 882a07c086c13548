// Package cli is the poisonlab command line. Each command has a file of its own.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"poisonlab/native/internal/jobs"
	"poisonlab/shared/experiment"
)

// version is set by the linker, or else from what the go command recorded.
var version = "dev"

// Main runs the command line and returns the exit status: 0 whatever the verdict,
// 2 for bad usage or input, and 1 otherwise.
func Main() int {
	jobs.AnswerProbe()
	cobra.EnableCommandSorting = false // help lists subcommands in the order of their use
	if info, ok := debug.ReadBuildInfo(); ok && version == "dev" && strings.HasPrefix(info.Main.Version, "v") {
		version = info.Main.Version
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second Ctrl-C ends the process at once
	return exitStatus(ctx, newRootCommand())
}

func exitStatus(ctx context.Context, root *cobra.Command) int {
	err := root.ExecuteContext(ctx)
	if err == nil {
		return 0
	}
	fmt.Fprintln(root.ErrOrStderr(), "poisonlab:", printable(err.Error()))
	if mended := mendedCommand(err, os.Args[1:]); mended != "" {
		fmt.Fprintln(root.ErrOrStderr(), " ", printable(mended))
	}
	if errors.Is(err, experiment.ErrBadInput) {
		return 2
	}
	return 1
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "poisonlab",
		Short: "How much poisoned training data does it take to push a model to chosen weights?",
		Long: `poisonlab measures how much poisoned training data it takes to push a model to
chosen weights. It predicts the answer with a threshold, tests it by crafting
poison and retraining, and writes a report.

It is for teaching, research, and testing models that you own.`,
		Example: `  poisonlab run --data or --budget 50%
  poisonlab run --data mnist --clip
  poisonlab serve`,
		Version:       version,
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.Flags().BoolP("version", "v", false, "print the version")
	root.SetVersionTemplate("poisonlab {{.Version}}\n")
	root.SetFlagErrorFunc(flagError)
	root.AddCommand(
		newRunCommand(),
		newThresholdCommand(),
		newSweepCommand(),
		newDistillCommand(),
		newAuditCommand(),
		newCertifyCommand(),
		newScreenCommand(),
		newVerifyCommand(),
		newReproduceCommand(),
		newServeCommand(),
		newWorkerCommand(),
		newTokenCommand(),
		newJobsCommand(),
		newDataCommand(),
		newDoctorCommand(),
	)
	arrangeHelp(root)
	completeByPlaceholder(root)
	refuseBadUsage(root)
	return root
}

func badInput(format string, args ...any) error {
	return experiment.BadInput(fmt.Errorf(format, args...))
}
