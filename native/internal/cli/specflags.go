package cli

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"poisonlab/native/internal/specflag"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
)

// headings names the Spec key at which each part of the help begins.
var headings = map[string]string{
	"data": "Data", "model": "Victim", "target": "Target", "attack": "Attack", "defense": "Defense and retraining", "seed": "",
}

// pathKeys are the Spec keys that may name a file.
var pathKeys = []string{"data", "test", "clean", "target"}

func inputsOf(spec *experiment.Spec) []*string {
	return []*string{&spec.Data, &spec.Test, &spec.Clean, &spec.Target}
}

// specFlags makes a Spec from a command's flags and its optional Spec file.
type specFlags struct {
	*specflag.Flags
	file specFile // set by resolve
}

func addSpecFlags(cmd *cobra.Command, omit ...string) *specFlags {
	cmd.Flags().SortFlags = false
	flags := specflag.Add(cmd.Flags(), omit...)
	heading := ""
	for _, field := range specflag.Fields() {
		if next, ok := headings[field.Key]; ok {
			heading = next
		}
		flag := cmd.Flags().Lookup(field.Flag())
		if flag == nil {
			continue
		}
		if heading != "" {
			flag.Annotations = map[string][]string{headingNote: {heading}}
		}
		directive := cobra.ShellCompDirectiveNoFileComp
		if slices.Contains(pathKeys, field.Key) {
			directive = cobra.ShellCompDirectiveDefault
		}
		_ = cmd.RegisterFlagCompletionFunc(flag.Name, cobra.FixedCompletions(experiment.Choices(field.Key), directive))
	}
	cmd.ValidArgsFunction = cobra.FixedCompletions([]string{"json"}, cobra.ShellCompDirectiveFilterFileExt)
	return &specFlags{Flags: flags}
}

// keysOtherThan lists the Spec keys to omit, for a command that takes only a few.
func keysOtherThan(kept ...string) (keys []string) {
	for _, field := range specflag.Fields() {
		if !slices.Contains(kept, field.Key) {
			keys = append(keys, field.Key)
		}
	}
	return keys
}

// resolve returns the Spec that the flags and any file in args ask for, both as
// given and checked, with its defaults.
func (f *specFlags) resolve(cmd *cobra.Command, args []string) (spec, resolved experiment.Spec, err error) {
	if len(args) > 0 {
		f.file, err = readSpecFile(args[0], cmd.InOrStdin())
		if err != nil {
			return spec, resolved, experiment.BadInput(err)
		}
	}
	spec = f.Apply(f.file.spec)
	resolved, err = spec.Resolve()
	return spec, resolved, experiment.BadInput(err)
}

// budgetWarning is for --budget 3, which is far more often a slip than a wish for 300%.
func (f *specFlags) budgetWarning() string {
	text := f.Typed("budget")
	if share, err := strconv.ParseFloat(text, 64); err == nil && share >= 3 {
		return fmt.Sprintf("--budget %s is %s; if you meant %[1]s%%, add the percent sign.", text, figure.Budget(share))
	}
	return ""
}
