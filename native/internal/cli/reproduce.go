package cli

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"poisonlab/native/internal/datastore"
	"poisonlab/native/internal/reproduce"
	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/report"
)

func newReproduceCommand() *cobra.Command {
	var names strings.Builder
	for _, name := range reproduce.Names() {
		fmt.Fprintf(&names, "\n  %-12s %s", name, reproduce.Title(name))
	}
	cmd := &cobra.Command{
		Use:   "reproduce [NAME...]",
		Short: "Run the paper's tables and figures, and show ours beside theirs",
		Long: `Reproduce runs the named tables and figures of the paper, or all of them, and
writes one page. Each cell has the paper's number, ours, its range over the seeds
and the verdict; one that was not run says why, and gives its command.

The quick scale takes minutes. The paper scale uses all of the data, and takes days
without a GPU. Finished runs are kept, so a later command resumes or adds to the page.

Names:` + names.String(),
		Example: `  poisonlab reproduce
  poisonlab reproduce protocol table-2 --scale paper --models linear
  poisonlab reproduce --scale paper --server https://lab.example.org`,
	}
	var o reproduce.Options
	flags := cmd.Flags()
	flags.StringVar(&o.Scale, "scale", "quick", "the `SIZE` of the experiments: quick or paper")
	flags.StringSliceVar(&o.Models, "models", nil, "run only the models `A,B`; a ResNet named here runs even without a GPU")
	flags.StringSliceVar(&o.Attacks, "attacks", nil, "run only the attacks `A,B`, of gc, tgda and gradient-matching")
	flags.IntVar(&o.Seeds, "seeds", 0, "run each cell with `N` seeds (default: 3 at the paper scale, 1 or 2 at the quick one)")
	flags.Func("max-budget", "leave out runs whose budget is above `SHARE` (default: 3000%)", func(text string) error {
		return (*experiment.Share)(&o.MaxBudget).UnmarshalText([]byte(text))
	})
	r := newRunner(cmd, "keep the runs and the page in `DIR` (default: runs/reproduce-SCALE)", keysOtherThan("device")...)
	r.allowServer()
	flags.Lookup("force").Usage = "make the runs again, even those that --out already has"
	cmd.ValidArgsFunction = fixedWords(reproduce.Names()...)
	for name, choices := range map[string][]string{"scale": reproduce.Scales(), "models": experiment.Choices("model"), "attacks": reproduce.Attacks()} {
		_ = cmd.RegisterFlagCompletionFunc(name, fixedWords(choices...))
	}

	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if flags.Changed("seeds") && o.Seeds == 0 || flags.Changed("max-budget") && o.MaxBudget == 0 {
			return badInput("--seeds and --max-budget cannot be 0: leave a flag out for its default")
		}
		o.Sets = args
		o.Force = r.force
		o.Version = version
		o.Dir = cmp.Or(r.out, filepath.Join("runs", "reproduce-"+o.Scale))
		o.Device = r.flags.Apply(experiment.Spec{}).Device
		return r.reproduce(o)
	}
	return cmd
}

func (r *runner) reproduce(o reproduce.Options) error {
	sample, err := experiment.Spec{Data: "toy", Device: o.Device}.Resolve()
	if err := cmp.Or(err, r.checkFlags(), o.Check()); err != nil {
		return err
	}
	// This subfolder has the lock, and the checkpoints of the runs in hand.
	r.out, r.force = filepath.Join(o.Dir, "work"), true
	var summary *reproduce.Summary
	err = r.do("", []experiment.Spec{sample}, func() (err error) {
		ctx, env := r.batchEnv()
		runs := reproduce.Runner{Env: env, Observer: reproduceObserver{newBatchDisplay(r.display), r.folder}}
		if r.onServer() {
			o.GPU = strings.HasPrefix(o.Device, "cuda")
			runs.Fetch = r.server.fetchOutcome
		} else {
			o.GPU = strings.HasPrefix(env.Device.Name(), "cuda")
			o.Absent = r.absentData()
		}
		summary, err = reproduce.Run(ctx, o, runs)
		if err != nil && r.cmd.Context().Err() != nil {
			return errors.New("interrupted: repeat the same command to go on; the page so far is " + filepath.Join(o.Dir, runfolder.ReportFile))
		}
		return err
	})
	if err != nil {
		return err
	}
	if r.json {
		return printJSON(r.cmd.OutOrStdout(), summary)
	}
	printReproduction(newSummary(r.cmd.OutOrStdout()), summary, o)
	return nil
}

// absentData lists the large sets that are not here. They are not fetched unasked.
func (r *runner) absentData() (names []string) {
	for _, set := range (datastore.Store{Dir: r.dataDir}).List(r.cmd.Context()) {
		if !set.Available && !strings.Contains(set.Name, "mnist") {
			names = append(names, set.Name)
		}
	}
	return names
}

// reproduceObserver shows a reproduction's runs, and drops their checkpoints.
type reproduceObserver struct {
	shown *batchDisplay
	work  *runfolder.Folder
}

// Watch leaves out the runs' warnings, which their records keep.
func (o reproduceObserver) Watch(task experiment.Task, event experiment.Event) {
	if event.Kind != experiment.EventWarning || event.Stage == "" {
		o.shown.watch(task.Title, event)
	}
}

func (o reproduceObserver) Warn(message string) { o.shown.warn(message) }

func (o reproduceObserver) Done(task experiment.Task, outcome *experiment.Outcome, err error) {
	o.shown.end(task.Title)
	switch {
	case err == nil && figure.Measured(outcome.Result.PoisonedLoss):
		o.shown.note(task.Title, "%s, %s, %s: %s", task.Spec.Data, task.Spec.Model, outcome.Result.Spec.Attack, sweepLine(&outcome.Result))
	case errors.Is(err, experiment.ErrBadInput):
		o.shown.warn("left out: " + err.Error())
	}
	// A long run has the machine to itself, so large checkpoints never pile up.
	if err == nil && len(o.shown.inHand) == 0 {
		_ = o.work.Discard() // the command tries again at its end, and reports a failure
	}
}

// printReproduction prints the tables that were asked for by name, and counts the rest.
func printReproduction(s summary, found *reproduce.Summary, o reproduce.Options) {
	run, all, partial := 0, 0, false
	for _, set := range found.Sets {
		some, of := set.Count()
		run += some
		all += of
		partial = partial || set.Gaps != nil
		if set.Rows != nil && slices.Contains(o.Sets, set.Name) {
			s.table(plainTable(set))
		}
	}
	if found.Runs > 0 {
		s.fact(report.Fact{Label: "Runs", Value: figure.Count(found.Runs), Note: figure.Duration(found.Seconds)})
	}
	if all > 0 {
		s.fact(report.Fact{Label: "Cells run", Value: fmt.Sprintf("%d of %d", run, all)})
	}
	if caveat := found.Caveat(); caveat != "" && run > 0 {
		s.text("Note", caveat)
	}
	if run < all || partial {
		s.text("Not run", "The page says why each missing cell or figure is missing, and gives its command.")
	}
	s.fact(report.Fact{Label: "Report", Value: filepath.Join(o.Dir, runfolder.ReportFile)})
}

func plainTable(set reproduce.Set) *report.Table {
	table := &report.Table{Columns: append([]string{set.Name + ": ours (paper)"}, set.Columns...)}
	group := ""
	for _, row := range set.Rows {
		if row.Group != group {
			group = row.Group
			table.Rows = append(table.Rows, append([]string{group}, make([]string, len(row.Cells))...))
		}
		line := []string{"  " + row.Label}
		for _, cell := range row.Cells {
			text := "not run"
			if cell.Values != nil {
				text = reproduce.InUnit(row.Unit, cell.Ours)
			}
			if figure.Measured(cell.Paper) {
				text += " (" + reproduce.InUnit(row.Unit, cell.Paper) + ")"
			}
			line = append(line, text)
		}
		table.Rows = append(table.Rows, line)
	}
	return table
}
