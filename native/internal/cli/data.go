package cli

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"poisonlab/native/internal/datastore"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/report"
)

func newDataCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "data",
		Short: "List, fetch and import data sets, and see how a file is read",
		Long: `A named data set is looked for in --data-dir, in the cache, in a system package
or a Go module, and only then on its official mirrors. POISONLAB_CACHE moves the
cache, and POISONLAB_OFFLINE=1 forbids downloads.

Your own data needs no import: give its path to --data.`,
		Example: `  poisonlab data list
  poisonlab data fetch mnist
  poisonlab data show patients.csv --label diagnosis`,
	}
	cmd.AddCommand(newDataListCommand(), newDataFetchCommand(), newDataImportCommand(), newDataShowCommand())
	return cmd
}

// dataFlags are those that the data commands share.
type dataFlags struct {
	dir  string
	json bool
}

func addDataFlags(cmd *cobra.Command, withDir bool) *dataFlags {
	f := new(dataFlags)
	cmd.Flags().BoolVar(&f.json, "json", false, "print JSON, and nothing else, on standard output")
	if withDir {
		cmd.Flags().StringVar(&f.dir, "data-dir", "", "look first in `DIR` for a named data set's files")
		_ = cmd.MarkFlagDirname("data-dir")
	}
	return f
}

// storeShownOn returns a store whose downloads have a progress bar.
func storeShownOn(d *display, dir string) datastore.Store {
	return datastore.Store{
		Dir: dir,
		Progress: func(file string, done, total int64) {
			d.show(experiment.Event{
				Kind: experiment.EventProgress, Stage: experiment.StageData,
				Message: "kB of " + file, Step: int(done / 1000), Steps: int(max(total, 0) / 1000),
			})
		},
		Retrying: func(file string, cause error, pause time.Duration) {
			d.note("download", "%s: %v; trying again in %v", file, cause, pause)
		},
	}
}

// withStore shows that work goes on, until it ends.
func (f *dataFlags) withStore(cmd *cobra.Command, work func(context.Context, datastore.Store) error) error {
	d := newDisplay(cmd.ErrOrStderr())
	defer d.close()
	d.show(experiment.Event{Kind: experiment.EventStart, Stage: experiment.StageData})
	return work(cmd.Context(), storeShownOn(d, f.dir))
}

func newDataListCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the named data sets, and where each is on this machine",
		Example: "  poisonlab data list --data-dir ~/datasets",
		Args:    cobra.NoArgs,
	}
	f := addDataFlags(cmd, true)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if _, err := os.Stat(f.dir); err != nil && f.dir != "" {
			return badInput("--data-dir: %w", err)
		}
		sets := append(builtInSets(), datastore.Store{Dir: f.dir}.List(cmd.Context())...)
		if f.json {
			return printJSON(cmd.OutOrStdout(), sets)
		}
		t := report.Table{Columns: []string{"Name", "Content", "Where"}}
		for _, set := range sets {
			where := set.Path
			if !set.Available {
				where = "not fetched yet"
			} else if where == "" {
				where = "built in"
			}
			t.Rows = append(t.Rows, []string{set.Name, set.Description, where})
		}
		newSummary(cmd.OutOrStdout()).table(&t)
		return nil
	}
	return cmd
}

func builtInSets() (sets []datastore.Set) {
	for _, name := range experiment.Choices("data") {
		if d := dataset.Synthetic(name, 0); d != nil {
			about := fmt.Sprintf("%s synthetic training points, %d-D", figure.Count(d.Train.Len()), d.Train.Width)
			sets = append(sets, datastore.Set{Name: name, Description: about, Available: true})
		}
	}
	return sets
}

func newDataFetchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "fetch NAME...",
		Short: "Get named data sets now, so that later runs need no network",
		Long: `Fetch finds or downloads each set, checks it, and says where runs will read it.
A download is kept only if it has the published checksum.`,
		Example: "  poisonlab data fetch mnist cifar10",
		Args:    cobra.MinimumNArgs(1),
	}
	for _, name := range experiment.Choices("data") {
		if dataset.Synthetic(name, 0) == nil {
			cmd.ValidArgs = append(cmd.ValidArgs, name)
		}
	}
	f := addDataFlags(cmd, true)
	cmd.RunE = func(cmd *cobra.Command, names []string) error {
		var sets []dataSummary
		err := f.withStore(cmd, func(ctx context.Context, store datastore.Store) error {
			for _, name := range names {
				d, path, err := store.Fetch(ctx, name)
				if err != nil {
					return err
				}
				sets = append(sets, summarizeData(d, path))
			}
			return nil
		})
		if err != nil {
			return err
		}
		return f.print(cmd, sets, sets...)
	}
	return cmd
}

func newDataImportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import [NAME] PATH",
		Short: "Put your copy of a named data set in the cache",
		Long: `Import reads a folder or an archive that holds a named set, and keeps it decoded
in the cache, in place of any other copy. PATH is only read. NAME is needed only
if the files do not tell which set they are.`,
		Example: `  poisonlab data import ~/Downloads/cifar-10-python.tar.gz
  poisonlab data import mnist ~/data/MNIST/raw`,
		Args: cobra.RangeArgs(1, 2),
	}
	f := addDataFlags(cmd, false)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 1 {
			args = []string{"", args[0]}
		}
		var set dataSummary
		err := f.withStore(cmd, func(ctx context.Context, store datastore.Store) error {
			d, path, err := store.Import(ctx, args[0], args[1])
			if err == nil {
				set = summarizeData(d, path)
			}
			return err
		})
		if err != nil {
			return err
		}
		return f.print(cmd, set, set)
	}
	return cmd
}

// print writes asJSON, or else the same sets for a reader.
func (f *dataFlags) print(cmd *cobra.Command, asJSON any, sets ...dataSummary) error {
	if f.json {
		return printJSON(cmd.OutOrStdout(), asJSON)
	}
	for _, set := range sets {
		set.print(newSummary(cmd.OutOrStdout()))
	}
	return nil
}
