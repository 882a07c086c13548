package cli

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"poisonlab/shared/experiment"
)

// refuseBadUsage makes every mistake in calling cmd, or a command below it, bad
// input. Left alone, cobra answers an unknown subcommand with help and success.
func refuseBadUsage(cmd *cobra.Command) {
	for _, sub := range cmd.Commands() {
		refuseBadUsage(sub)
	}
	if !cmd.Runnable() {
		cmd.Args = func(cmd *cobra.Command, args []string) error { return usageError(cmd, unknownCommand(cmd, args)) }
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
		return
	}
	check := cmd.Args
	if check == nil {
		check = cobra.ArbitraryArgs
	}
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		return usageError(cmd, cmp.Or(strandedSwitchValue(cmd, args), countArguments(cmd, args), check(cmd, args),
			cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups()))
	}
}

func usageError(cmd *cobra.Command, err error) error {
	if err == nil {
		return nil
	}
	return experiment.BadInput(fmt.Errorf("%w\nSee '%s --help'.", err, cmd.CommandPath())) //nolint:staticcheck // two lines for a reader
}

// strandedSwitchValue catches --retrain false, which pflag reads as a switch and an argument.
func strandedSwitchValue(cmd *cobra.Command, args []string) (err error) {
	if i := slices.IndexFunc(args, func(arg string) bool { return arg == "true" || arg == "false" }); i >= 0 {
		cmd.Flags().Visit(func(flag *pflag.Flag) {
			if flag.NoOptDefVal != "" && (err == nil || flag.Name == "retrain") {
				err = fmt.Errorf("a switch takes its value after an equals sign, as in --%s=%s", flag.Name, args[i])
			}
		})
	}
	return err
}

// countArguments holds args to cmd's Use line, in which [A] may be left out and A... repeated.
func countArguments(cmd *cobra.Command, args []string) error {
	names := strings.Fields(cmd.Use)[1:]
	required := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name[0] == '[' })
	switch {
	case len(args) < len(required):
		return fmt.Errorf("%s is missing: write %s %s", strings.TrimSuffix(required[len(args)], "..."), cmd.CommandPath(), strings.Join(names, " "))
	case len(args) > len(names) && !strings.Contains(cmd.Use, "..."):
		return fmt.Errorf("unexpected argument %q: write %s", args[len(names)], cmd.UseLine())
	default:
		return nil
	}
}

func unknownCommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	cmd.SuggestionsMinimumDistance = 2
	near := cmd.SuggestionsFor(args[0])
	if cmd.Flag(args[0]) != nil {
		near = []string{"--" + args[0]}
	}
	if len(near) > 0 {
		return fmt.Errorf("unknown command %q: did you mean %s?", args[0], strings.Join(near, " or "))
	}
	return fmt.Errorf("unknown command %q", args[0])
}

func flagError(cmd *cobra.Command, err error) error {
	// The flags after a mistyped command are unknown only because the command is.
	if words := cmd.Flags().Args(); cmd.HasSubCommands() && len(words) > 0 {
		return usageError(cmd, unknownCommand(cmd, words))
	}
	var unknown *pflag.NotExistError
	if errors.As(err, &unknown) {
		if near := flagsLike(cmd, cmp.Or(unknown.GetSpecifiedShortnames(), unknown.GetSpecifiedName())); len(near) > 0 && len(near) < 4 {
			err = fmt.Errorf("%w: did you mean --%s?", err, strings.Join(near, " or --"))
		}
	}
	return usageError(cmd, err)
}

func flagsLike(cmd *cobra.Command, name string) []string {
	if cmd.Flag(name) != nil { // it was given one hyphen
		return []string{name}
	}
	if flag := cmd.Flag(strings.TrimPrefix(name, "no-")); flag != nil && flag.NoOptDefVal != "" {
		return []string{flag.Name + "=false"}
	}
	// cobra can suggest only commands, so the flags pose as some.
	flags := &cobra.Command{SuggestionsMinimumDistance: 2}
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		flags.AddCommand(&cobra.Command{Use: flag.Name, Run: func(*cobra.Command, []string) {}})
	})
	return flags.SuggestionsFor(name)
}
