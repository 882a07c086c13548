package cli

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/mattn/go-runewidth"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// commandGroups orders the top-level help. A command not named here goes first.
var commandGroups = []struct {
	title string
	names []string
}{
	{"Experiments", []string{"run", "threshold", "sweep", "distill", "audit", "certify", "screen", "verify", "reproduce"}},
	{"The playground and the lab", []string{"serve", "worker", "token", "jobs"}},
	{"Setup", []string{"data", "doctor", "completion", "help"}},
}

// headingNote is the annotation that puts a flag under a heading of its own.
const headingNote = "heading"

func arrangeHelp(root *cobra.Command) {
	root.SetHelpFunc(func(cmd *cobra.Command, _ []string) {
		width := 80 // for a pager or a file
		if s := screenOf(cmd.OutOrStdout()); s.terminal {
			width = s.width
		}
		writeHelp(cmd.OutOrStdout(), cmd, width)
	})
	root.SetHelpCommand(&cobra.Command{
		Use:     "help [COMMAND...]",
		Short:   "Explain a command",
		Example: "  poisonlab help run",
		RunE: func(_ *cobra.Command, args []string) error {
			topic, rest, err := root.Find(args)
			if err == nil && topic.HasSubCommands() {
				err = unknownCommand(topic, rest)
			}
			if err != nil {
				return usageError(root, err)
			}
			return topic.Help()
		},
		ValidArgsFunction: completeTopic,
	})
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	completion, _, _ := root.Find([]string{"completion"})
	completion.Short, completion.Example = "Print the completion script for a shell", "  source <(poisonlab completion bash)"
	for _, shell := range completion.Commands() {
		shell.Example = "  poisonlab completion " + shell.Name()
	}
}

// helpEntry is a command or a flag, under the heading that lists it.
type helpEntry struct{ heading, name, text string }

func writeHelp(w io.Writer, cmd *cobra.Command, width int) {
	usage := cmd.UseLine()
	if cmd.HasSubCommands() {
		usage = cmd.CommandPath() + " COMMAND"
	}
	fmt.Fprintf(w, "%s\nUsage:\n  %s\n\nExamples:\n%s\n", reflow(cmp.Or(cmd.Long, cmd.Short+"."), width), usage, cmd.Example)
	writeEntries(w, commandEntries(cmd), width)
	writeEntries(w, flagEntries(cmd), width)
	if cmd.HasSubCommands() {
		fmt.Fprintf(w, "\nSee '%s --help'.\n", usage)
	}
}

// reflow fits prose to the width. Blank and indented lines stay as they are.
func reflow(text string, width int) string {
	var out, prose strings.Builder
	for line := range strings.Lines(strings.TrimSpace(text) + "\n\n") {
		if !strings.ContainsAny(line[:1], " \t\n") {
			prose.WriteString(line)
			continue
		}
		if prose.Len() > 0 {
			out.WriteString(fold(prose.String(), 0, width) + "\n")
			prose.Reset()
		}
		out.WriteString(line)
	}
	return strings.TrimSuffix(out.String(), "\n")
}

// writeEntries puts each text beside its name, or under it if there is little room.
func writeEntries(w io.Writer, entries []helpEntry, width int) {
	const leastRoom, underName = 32, 6
	column := 0
	for _, e := range entries {
		column = max(column, runewidth.StringWidth(e.name)+4)
	}
	for i, e := range entries {
		if i == 0 || e.heading != entries[i-1].heading {
			fmt.Fprintf(w, "\n%s:\n", e.heading)
		}
		if width-column < leastRoom {
			fmt.Fprintf(w, "  %s\n%*s%s\n", e.name, underName, "", fold(e.text, underName, width))
		} else {
			fmt.Fprintf(w, "  %-*s%s\n", column-2, e.name, fold(e.text, column, width))
		}
	}
}

func commandEntries(cmd *cobra.Command) (entries []helpEntry) {
	for _, sub := range cmd.Commands() {
		if !sub.Hidden {
			entries = append(entries, helpEntry{"Commands", sub.Name(), sub.Short})
		}
	}
	for _, group := range commandGroups {
		for _, name := range group.names {
			if i := slices.IndexFunc(entries, func(e helpEntry) bool { return e.name == name }); i >= 0 && !cmd.HasParent() {
				text := entries[i].text
				entries = append(slices.Delete(entries, i, i+1), helpEntry{group.title, name, text})
			}
		}
	}
	return entries
}

// flagEntries lists the flags that have a heading, and then the rest.
func flagEntries(cmd *cobra.Command) []helpEntry {
	var headed, rest []helpEntry
	add := func(flag *pflag.Flag) {
		name, text := describeFlag(flag)
		switch note := flag.Annotations[headingNote]; {
		case flag.Hidden, flag.Name == "help":
		case len(note) > 0:
			headed = append(headed, helpEntry{note[0], name, text})
		default:
			rest = append(rest, helpEntry{"Flags", name, text})
		}
	}
	cmd.LocalFlags().VisitAll(add)
	cmd.InheritedFlags().VisitAll(add)
	for i := 0; headed != nil && i < len(rest); i++ {
		rest[i].heading = "Other flags"
	}
	return append(headed, rest...)
}

func describeFlag(flag *pflag.Flag) (name, text string) {
	placeholder, text := pflag.UnquoteUsage(flag)
	usual := strings.Trim(flag.DefValue, "[]")
	if placeholder == "duration" {
		placeholder, usual = "TIME", strings.Replace(usual, "m0s", "m", 1)
	}
	if !slices.Contains([]string{"", "0", "0s", "false"}, usual) && !strings.Contains(text, "(default") {
		text += " (default: " + usual + ")"
	}
	name = joinPresent(" ", "--"+flag.Name, placeholder)
	if flag.Shorthand != "" {
		name = "-" + flag.Shorthand + ", " + name
	}
	return name, text
}
