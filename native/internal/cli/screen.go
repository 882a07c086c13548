package cli

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"poisonlab/native/internal/screening"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/report"
)

type screenFlags struct {
	out         string
	force, json bool
}

func newScreenCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "screen DIR FILE",
		Short: "Hold new rows against a saved gate",
		Long: `Screen holds each row of FILE against the gate in DIR, the folder of a certificate or
an audit. FILE needs the columns of the training table, the label among them.

It writes admitted.csv and rejected.csv in FILE's own columns, with a reason for each
rejected row. The ceiling covers only so many added rows in all, and screen says how many.`,
		Example: `  poisonlab screen runs/patients-linear-ceiling-3pct new-patients.csv
  poisonlab screen runs/patients-linear-audit new-patients.csv --out screened --json`,
		Args: cobra.ExactArgs(2),
	}
	var f screenFlags
	flags := cmd.Flags()
	flags.StringVarP(&f.out, "out", "o", "", "write the admitted and the rejected rows to `DIR` (default: a new folder in runs/)")
	flags.BoolVar(&f.force, "force", false, "replace the screened rows in --out")
	flags.BoolVar(&f.json, "json", false, "print the summary as JSON, and nothing else, on standard output")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		out, err := f.folder(args[1])
		if err != nil {
			return err
		}
		screened, err := screenFile(cmd, args[0], args[1])
		if err != nil {
			return err
		}
		if err := screened.Write(out); err != nil {
			return err
		}
		if f.json {
			return printJSON(cmd.OutOrStdout(), screened.Summary)
		}
		printScreened(cmd.OutOrStdout(), screened.Summary, out)
		return nil
	}
	return cmd
}

func screenFile(cmd *cobra.Command, dir, path string) (*screening.Screened, error) {
	d := newDisplay(cmd.ErrOrStderr())
	defer d.close()
	m, err := openMachine(cmd.Context(), "cpu", "", d)
	if err != nil {
		return nil, err
	}
	defer m.close()
	return screening.File(cmd.Context(), dir, path, screening.Options{Device: m.shared.Device, LoadData: m.shared.LoadData})
}

// folder returns where to write, and refuses to replace the input or, unasked, anything else.
func (f screenFlags) folder(input string) (string, error) {
	if f.out == "" {
		stem, _, _ := strings.Cut(filepath.Base(input), ".")
		base := filepath.Join("runs", folderName(experiment.Spec{Name: stem + "-screened"}, ""))
		out := base
		for n := 2; ; n++ {
			if _, err := os.Lstat(out); err != nil {
				return out, nil
			}
			out = base + "-" + strconv.Itoa(n)
		}
	}
	source, _ := os.Stat(input)
	for _, name := range screening.Files {
		path := filepath.Join(f.out, name)
		switch info, err := os.Stat(path); {
		case err != nil:
		case source != nil && os.SameFile(source, info):
			return "", badInput("%s is the input, and screening would replace it: choose another --out", path)
		case !f.force:
			return "", badInput("%s exists: add --force to replace it, or choose another --out", path)
		}
	}
	return f.out, nil
}

func printScreened(w io.Writer, screened screening.Summary, dir string) {
	const mostShown = 5
	s := newSummary(w)
	count := func(label string, n int, file string) {
		s.fact(report.Fact{Label: label, Value: fmt.Sprintf("%s of %s rows", figure.Count(n), figure.Count(screened.Rows)), Note: filepath.Join(dir, file)})
	}
	count("Admitted", screened.Admitted, screening.AdmittedFile)
	count("Rejected", len(screened.Rejected), screening.RejectedFile)
	for n, row := range screened.Rejected[:min(len(screened.Rejected), mostShown)] {
		s.text(fmt.Sprintf("  row %d", row), screened.Reasons[n])
	}
	if more := len(screened.Rejected) - mostShown; more > 0 {
		s.text("", fmt.Sprintf("and %s more", figure.Count(more)))
	}
	if len(screened.Rejected) > 0 {
		s.text("", "Rows count from 0, without the header.")
	}
	fmt.Fprintln(w)
	label := "Guarantee"
	if !screened.WithinBudget {
		label = "Not covered"
	}
	s.text(label, screened.Guarantee)
	for _, note := range screened.Notes {
		s.text("Note", note)
	}
}
