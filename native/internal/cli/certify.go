package cli

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
	"poisonlab/shared/report"
)

func newCertifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "certify [SPEC.json]",
		Short: "Prove the most mistakes that any poison can cause",
		Long: `Certify proves a ceiling: the most training rows that any poison can make a linear
model, or a frozen network's last layer, get wrong. For regression it bounds the loss.

The poison must keep to the budget and pass a gate, which is fixed from your training
rows. The range gate admits every valid row. The sphere also keeps a row near its
class's mean, and the slab narrows that along the line between the means.

The ceiling holds if the training rows are trusted and training reaches the minimiser.
The folder has the gate, for screen, and the proof, for verify.`,
		Example: `  poisonlab certify --data gaussian --weight-decay 0.01 --defense slab
  poisonlab certify --data patients.csv --label diagnosis --budget 3% --defense slab --keep 95%
  poisonlab certify --data mnist-17 --json`,
	}
	omit := slices.DeleteFunc(keysOtherThan(), experiment.CertifyTakes)
	r := newRunner(cmd, "write the certificate to `DIR` (default: a new folder in runs/)", omit...)
	r.allowServer()
	flags := cmd.Flags()
	flags.Lookup("defense").Usage = "the gate that added rows must pass: range, sphere or slab (default: range)"
	flags.Lookup("keep").Usage = "the `SHARE` of each class's training rows that a sphere or slab would admit (default: 95%)"
	flags.Lookup("budget").Usage = "the most rows that may be added, as a `SHARE` of the training rows (default: 3%)"
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		spec, resolved, err := r.flags.resolve(cmd, args)
		if err != nil {
			return err
		}
		var result *experiment.Result
		err = r.do(folderName(resolved, "ceiling-"+budgetWord(resolved)), []experiment.Spec{resolved}, func() (err error) {
			if r.onServer() {
				result, err = r.orderFromServer(protocol.Order{Kind: protocol.KindCertify, Spec: spec})
			} else {
				result, err = r.runHere(experiment.Certify, spec)
			}
			return err
		})
		if err != nil {
			return err
		}
		if r.json {
			return printJSON(cmd.OutOrStdout(), result)
		}
		printCertificate(cmd.OutOrStdout(), result, r.folder.Dir)
		return nil
	}
	return cmd
}

func printCertificate(w io.Writer, r *experiment.Result, dir string) {
	s := newSummary(w)
	fmt.Fprintf(w, "%s%s\n", s.label("Verdict"), s.paint(bold+";"+toneInks[report.CeilingTone(r)], printable(string(r.Verdict))))
	s.text("", r.Explanation)
	fmt.Fprintln(w)
	s.table(report.CeilingTable(r))
	for _, fact := range report.GateFacts(r.Ceiling) {
		s.fact(fact)
	}
	label := "Conditions"
	for _, condition := range report.CeilingConditions(r) {
		s.text(label, condition)
		label = ""
	}
	fmt.Fprintln(w)
	s.fact(report.Fact{Label: "Report", Value: filepath.Join(dir, runfolder.ReportFile)})
}
