package cli

import (
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"poisonlab/shared/experiment"
)

// fixedWords completes to the given words, and to no file.
func fixedWords(choices ...string) cobra.CompletionFunc {
	return cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)
}

var folders = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)

// completeByPlaceholder completes whatever has no completion of its own, in cmd and
// the commands below it. Left alone, a shell offers files for everything.
func completeByPlaceholder(cmd *cobra.Command) {
	for _, sub := range cmd.Commands() {
		completeByPlaceholder(sub)
	}
	if cmd.ValidArgsFunction == nil && cmd.ValidArgs == nil && !cmd.HasSubCommands() {
		cmd.ValidArgsFunction = completionOf(cmd.Use)
	}
	complete := func(flag *pflag.Flag) {
		placeholder, _ := pflag.UnquoteUsage(flag)
		_ = cmd.RegisterFlagCompletionFunc(flag.Name, completionOf(placeholder)) // it fails if there is one
	}
	cmd.Flags().VisitAll(complete)
	cmd.PersistentFlags().VisitAll(complete)
}

func completionOf(placeholder string) cobra.CompletionFunc {
	switch {
	case strings.Contains(placeholder, "FILE"), strings.Contains(placeholder, "PATH"):
		return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)
	case strings.Contains(placeholder, "DIR"):
		return folders
	case placeholder == "DEVICE":
		return fixedWords(experiment.Choices("device")...)
	default:
		return fixedWords()
	}
}

func completeTopic(help *cobra.Command, args []string, _ string) (names []string, _ cobra.ShellCompDirective) {
	if topic, _, err := help.Root().Find(args); err == nil {
		for _, entry := range commandEntries(topic) {
			names = append(names, cobra.CompletionWithDesc(entry.name, entry.text))
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}
