package cli

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"poisonlab/native/internal/datastore"
	"poisonlab/native/internal/specflag"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/report"
)

// readingKeys are the keys of a Spec, besides data, that decide how it is read.
var readingKeys = []string{"test", "label", "ignore", "include", "categorical", "missing", "skip_bad_rows", "bounds", "decimal", "encoding", "sheet", "loss", "seed"}

func newDataShowCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "show NAME|PATH",
		Short: "Say how a data set is read, without running anything",
		Long: `Show reads data exactly as run and audit would. It prints the classes and the
features in the order that a weights file must have, and every choice that was
made in reading the file.`,
		Example: `  poisonlab data show patients.csv --label diagnosis
  poisonlab data show photos/ --json`,
		Args: cobra.ExactArgs(1),
	}
	var omit []string
	for _, field := range specflag.Fields() {
		if !slices.Contains(readingKeys, field.Key) {
			omit = append(omit, field.Key)
		}
	}
	cmd.Flags().SortFlags = false
	reading, f := specflag.Add(cmd.Flags(), omit...), addDataFlags(cmd, true)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		spec, err := reading.Apply(experiment.Spec{Data: args[0]}).Resolve()
		if err != nil {
			return experiment.BadInput(err)
		}
		d := dataset.Synthetic(spec.Data, spec.Seed)
		if d == nil {
			err = f.withStore(cmd, func(ctx context.Context, store datastore.Store) (err error) {
				d, err = store.LoadData(ctx, spec)
				return err
			})
		}
		if err != nil {
			return err
		}
		set := summarizeData(d, "")
		return f.print(cmd, set, set)
	}
	return cmd
}

// dataSummary is what the data commands say of a set.
type dataSummary struct {
	Name       string           `json:"name"`
	Path       string           `json:"path,omitempty"`
	Shape      []int            `json:"shape"`
	TrainCount int              `json:"train_count"`
	TestCount  int              `json:"test_count"`
	Classes    []classSummary   `json:"classes,omitempty"`
	Features   []featureSummary `json:"features,omitempty"`
	Source     dataset.Source   `json:"source"`
}

type classSummary struct {
	Name       string `json:"name"`
	TrainCount int    `json:"train_count"`
	TestCount  int    `json:"test_count"`
}

// featureSummary is in the file's units. Lower and Upper are the valid range.
type featureSummary struct {
	Name  string  `json:"name"`
	Lower float64 `json:"lower"`
	Upper float64 `json:"upper"`
	Mean  float64 `json:"mean"`
	Std   float64 `json:"std"`
}

func summarizeData(d *dataset.Dataset, path string) dataSummary {
	s := dataSummary{Name: d.Name, Path: path, Shape: d.Shape, TrainCount: d.Train.Len(), TestCount: d.Test.Len(), Source: d.Source}
	for _, name := range d.Classes {
		s.Classes = append(s.Classes, classSummary{Name: name})
	}
	if d.Classes != nil {
		for _, label := range d.Train.Labels {
			s.Classes[int(label)].TrainCount++
		}
		for _, label := range d.Test.Labels {
			s.Classes[int(label)].TestCount++
		}
	}
	if d.IsImage() || d.Mean == nil {
		return s
	}
	lower, upper := d.RawRange()
	for j := range lower {
		name := strconv.Itoa(j + 1)
		if d.Columns != nil {
			name = d.Columns[j]
		}
		s.Features = append(s.Features, featureSummary{name, lower[j], upper[j], d.Mean[j], d.Std[j]})
	}
	return s
}

func (set dataSummary) print(s summary) {
	s.fact(report.Fact{Label: "Data", Value: set.Name})
	s.text("Points", fmt.Sprintf("%s for training and %s for testing", figure.Count(set.TrainCount), figure.Count(set.TestCount)))
	shape := strings.ReplaceAll(strings.Trim(fmt.Sprint(set.Shape), "[]"), " ", "×")
	s.text("Features", shape)
	if set.Path != "" {
		s.text("Kept in", set.Path)
	}
	label := "Notes"
	for _, note := range set.Source.Notes {
		s.text(label, note)
		label = ""
	}
	fmt.Fprintln(s.out)
	if set.Path != "" {
		return // it was fetched or imported, and the rest is known
	}
	printRows(s, []string{"Class", "Name", "Training", "Test"}, set.Classes, func(i int, c classSummary) []string {
		return []string{strconv.Itoa(i), c.Name, figure.Count(c.TrainCount), figure.Count(c.TestCount)}
	})
	printRows(s, []string{"Feature", "Valid range", "Mean", "Deviation"}, set.Features, func(_ int, f featureSummary) []string {
		return []string{f.Name, significant(f.Lower, 6) + " to " + significant(f.Upper, 6), significant(f.Mean, 4), significant(f.Std, 4)}
	})
}

// significant is %g, except that it writes out an amount such as a salary.
func significant(x float64, digits int) string {
	if size := math.Abs(x); size >= math.Pow10(digits-1) && size < 1e15 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', digits, 64)
}

func printRows[T any](s summary, columns []string, items []T, row func(int, T) []string) {
	const most = 40
	t := report.Table{Columns: columns}
	for i, item := range items[:min(len(items), most)] {
		t.Rows = append(t.Rows, row(i, item))
	}
	if len(items) > most {
		t.Rows = append(t.Rows, []string{fmt.Sprintf("… and %s more, which --json lists", figure.Count(len(items)-most))})
	}
	if len(items) > 0 {
		s.table(&t)
	}
}
