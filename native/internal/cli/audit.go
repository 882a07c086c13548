package cli

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
	"poisonlab/shared/report"
	"poisonlab/shared/table"
)

type auditFlags struct {
	gap, timeLimit    string
	budgets, defenses []string
}

func newAuditCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "audit [SPEC.json]",
		Short: "Find what poison can do inside the valid range of your features",
		Long: `Audit allows for the valid range of the features, which τ does not. That range is
each column's training range, or what --bounds says.

With --target, it brackets the least budget that reaches those weights. The lower
bound is proven, and verify rechecks its certificate; the upper bound comes with
weighted poison that achieves it. With more than two classes the lower bound is
loose, and for a network it is τ.

Without --target, it attacks the model at several budgets, with and without a
range check, and proves a ceiling on what any poison could do. It tries each defense
against an attacker who knows it, and recommends a gate and a weight decay.`,
		Example: `  poisonlab audit --data patients.csv --label diagnosis
  poisonlab audit --data patients.csv --label diagnosis --target bad.safetensors --bounds age=0:120
  poisonlab audit --data mnist-17 --target gradpc --json`,
	}
	var f auditFlags
	flags := cmd.Flags()
	flags.StringVar(&f.gap, "gap", "", "with a target, stop once the bounds are within this `SHARE` (default: 1%)")
	flags.StringVar(&f.timeLimit, "time-limit", "", "with a target, stop tightening the bounds after this `TIME` (default: 60s)")
	flags.StringSliceVar(&f.budgets, "budgets", nil, "without a target, the budgets `A,B` to try (default: 1%,3%,5%,10%)")
	flags.StringSliceVar(&f.defenses, "defenses", nil, "without a target, the defenses `A,B` to try, or none (default: all)")
	_ = cmd.RegisterFlagCompletionFunc("defenses", cobra.FixedCompletions(experiment.Choices("defense"), cobra.ShellCompDirectiveNoFileComp))
	r := newRunner(cmd, "write the audit to `DIR` (default: a new folder in runs/)")
	r.allowServer()
	// Leaving these two out does not mean what it does in a run.
	for name, meaning := range map[string]string{"target": "none, for the owner's report", "budget": "3% with a target, else the largest of --budgets"} {
		flag := flags.Lookup(name)
		usage, _, _ := strings.Cut(flag.Usage, " (default:")
		flag.Usage = usage + " (default: " + meaning + ")"
	}

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		spec, resolved, err := r.flags.resolve(cmd, args)
		if err != nil {
			return err
		}
		options, err := f.options()
		if err != nil {
			return err
		}
		if err := boundSynthetic(&spec, &options); err != nil {
			return err
		}
		var result *experiment.Result
		err = r.do(folderName(resolved, "audit"), []experiment.Spec{resolved, spec}, func() (err error) {
			if r.onServer() {
				result, err = r.orderFromServer(protocol.Order{Kind: protocol.KindAudit, Spec: spec, Options: options})
				return err
			}
			result, err = r.runHere(func(ctx context.Context, spec experiment.Spec, env experiment.Env) (*experiment.Outcome, error) {
				return experiment.Audit(ctx, spec, options, env)
			}, spec)
			return err
		})
		if err != nil {
			return err
		}
		if r.json {
			return printJSON(cmd.OutOrStdout(), result)
		}
		printAuditSummary(cmd.OutOrStdout(), result, r.folder.Dir)
		return nil
	}
	return cmd
}

func (f auditFlags) options() (o experiment.AuditOptions, err error) {
	o.Defenses = f.defenses
	if f.budgets != nil {
		if o.Budgets, err = parseBudgets(f.budgets); err != nil {
			return o, err
		}
	}
	if f.gap != "" && ((*experiment.Share)(&o.Gap).UnmarshalText([]byte(f.gap)) != nil || o.Gap == 0) {
		return o, badInput("--gap is %q: give a share above 0, such as 0.01 or 1%%", f.gap)
	}
	if f.timeLimit == "" {
		return o, nil
	}
	if limit, err := time.ParseDuration(f.timeLimit); err == nil {
		o.Seconds = limit.Seconds()
	} else {
		o.Seconds, _ = strconv.ParseFloat(f.timeLimit, 64)
	}
	if !(o.Seconds > 0) {
		return o, badInput("--time-limit is %q: give a time above 0, such as 30s or 5m", f.timeLimit)
	}
	return o, nil
}

// boundSynthetic moves --bounds into the options for a set that is made, not loaded.
func boundSynthetic(spec *experiment.Spec, options *experiment.AuditOptions) error {
	data := dataset.Synthetic(spec.Data, spec.Seed)
	if data == nil || len(spec.Bounds) == 0 {
		return nil
	}
	if spec.Points != nil {
		return badInput(`--bounds cannot be combined with a Spec's "points": save them as a CSV file, and give that as --data`)
	}
	if err := table.SetBounds(data, spec.Bounds); err != nil {
		return experiment.BadInput(err)
	}
	spec.Bounds, options.Lower, options.Upper = nil, data.Lower, data.Upper
	return nil
}

func printAuditSummary(w io.Writer, r *experiment.Result, dir string) {
	s := newSummary(w)
	if r.Survey == nil {
		for _, fact := range report.BracketHeadlines(r) {
			s.fact(fact)
		}
		newSummary(w).text("Finding", r.Explanation)
	} else {
		printSurvey(s, r)
	}
	newSummary(w).fact(report.Fact{Label: "Report", Value: filepath.Join(dir, runfolder.ReportFile)})
}

func printSurvey(s summary, r *experiment.Result) {
	tables := []*report.Table{report.DamageTable(r)}
	if r.CleanRecall != nil && r.PoisonedRecall != nil {
		tables = append(tables, report.RecallTable(r))
	}
	if len(r.Survey.Defenses) > 0 {
		tables = append(tables, report.RecoveryTable(r))
	}
	for _, t := range tables {
		fmt.Fprintf(s.out, "  %s\n", s.wrap(t.Caption, 2))
		s.table(t)
	}
	paragraph := func(label string, sentences []string) {
		for _, sentence := range sentences {
			s.text(label, sentence)
			label = ""
		}
	}
	paragraph("Conclusion", r.Survey.Conclusion)
	if recommendation := r.Survey.Recommendation; recommendation != nil {
		fmt.Fprintln(s.out)
		paragraph("What to do", recommendation.Text)
		// A command is never wrapped, so that it can be pasted.
		for line := range strings.Lines(report.RecommendedCommand(r)) {
			s.fact(report.Fact{Value: strings.TrimSpace(line)})
		}
	}
}
