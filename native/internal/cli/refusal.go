package cli

import (
	"errors"
	"slices"
	"strings"

	"poisonlab/native/internal/specflag"
	"poisonlab/shared/advice"
	"poisonlab/shared/table"
)

// mendedCommand returns the command line with the changes that get past a table's
// refusal, or "" if there are none.
func mendedCommand(err error, args []string) string {
	refusal, ok := errors.AsType[*table.Refusal](err)
	if !ok || refusal.Fix == nil || slices.Contains(args, "--") {
		return ""
	}
	var added advice.Advice
	for _, change := range refusal.Fix {
		rest := args
		if change.Action != advice.ActionAdd {
			rest = withoutFlag(args, advice.Key(change.Key).String())
		}
		if change.Action != advice.ActionDrop {
			added = append(added, change)
		} else if len(rest) == len(args) {
			return "" // the key is in a Spec file, where no flag can unset it
		}
		args = rest
	}
	return strings.TrimSpace("poisonlab " + specflag.Shell(args...) + " " + added.String())
}

// withoutFlag removes a flag that takes a value.
func withoutFlag(args []string, flag string) (rest []string) {
	for i := 0; i < len(args); i++ {
		if args[i] == flag {
			i++
		} else if !strings.HasPrefix(args[i], flag+"=") {
			rest = append(rest, args[i])
		}
	}
	return rest
}
