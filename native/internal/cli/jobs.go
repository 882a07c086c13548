package cli

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"poisonlab/native/internal/client"
	"poisonlab/native/internal/jobs"
	"poisonlab/shared/figure"
	"poisonlab/shared/protocol"
)

func newJobsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "jobs",
		Short: "List, watch, cancel, download and delete the jobs on a lab server",
		Long: `Jobs works with the jobs on a lab server; --server on run, sweep, audit or
certify submits them. A server that you started on this machine needs no flags. For
another, give --server and a token, or set POISONLAB_SERVER to your sign-in link.`,
		Example: "  poisonlab jobs list\n  poisonlab jobs watch mfrg2zdfmztw --server https://example.org/poison/",
	}
	f := new(serverFlags)
	f.addFlags(cmd.PersistentFlags(), "the server's `URL` or your sign-in link (default: $POISONLAB_SERVER, or the server on this machine)")
	cmd.AddCommand(newJobsListCommand(f), newJobsWatchCommand(f), newJobsGetCommand(f), newJobsCancelCommand(f), newJobsDeleteCommand(f), newJobsUploadsCommand(f))
	return cmd
}

func (f *serverFlags) withClient(do func(*cobra.Command, []string, *client.Client) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		c, err := f.connect()
		if err != nil {
			return err
		}
		defer c.Close()
		return do(cmd, args, c)
	}
}

const listTime = "2006-01-02 15:04"

func newJobsListCommand(f *serverFlags) *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List your jobs, newest first", Example: "  poisonlab jobs list --only running", Args: cobra.NoArgs}
	state := cmd.Flags().String("only", "", "list only jobs in this `STATE`: queued, running, done, failed or cancelled")
	limit := cmd.Flags().Uint16("limit", 50, "list at most `N` jobs")
	asJSON := cmd.Flags().Bool("json", false, "print the jobs as JSON")
	cmd.RunE = f.withClient(func(cmd *cobra.Command, _ []string, c *client.Client) error {
		all, err := c.Jobs(cmd.Context(), protocol.State(*state), int(*limit))
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), all)
		}
		table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, "ID\tSUBMITTED\tOWNER\tSTATE\tJOB")
		for _, job := range all {
			fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n",
				printable(job.ID), job.Created.Local().Format(listTime), printable(job.Owner), printable(describeState(job)), printable(describeJob(job)))
		}
		return table.Flush()
	})
	return cmd
}

// describeJob has what tells a person's jobs apart.
func describeJob(job protocol.Job) string {
	spec := job.NamedSpec()
	if job.Order != nil {
		what := cmp.Or(job.Uploads[job.Order.Rows], spec.Data+", "+spec.Model)
		return joinPresent(": ", spec.Name, string(job.Kind)+" "+what)
	}
	parts := []string{spec.Data, spec.Model}
	if spec.Budget != nil {
		parts = append(parts, figure.Budget(float64(*spec.Budget)))
	}
	if spec.Attack != "gc" {
		parts = append(parts, spec.Attack)
	}
	if spec.Clip {
		parts = append(parts, "clipped")
	}
	if spec.Defense != "none" {
		parts = append(parts, "against "+spec.Defense)
	}
	text := strings.Join(parts, ", ")
	if spec.Name != "" {
		text = spec.Name + ": " + text
	}
	if job.Sweep != "" {
		text += " (sweep " + job.Sweep + ")"
	}
	return text
}

func describeState(job protocol.Job) string {
	switch {
	case job.State == protocol.Queued:
		return fmt.Sprintf("queued: number %d", job.Position)
	case job.State == protocol.Running && job.Stage != "":
		return "running: " + string(job.Stage)
	case job.Result != nil && job.Order == nil:
		return "done: " + string(job.Result.Verdict)
	default:
		return string(job.State)
	}
}

// forEachID tries every ID, whatever happens to the others.
func (f *serverFlags) forEachID(do func(*cobra.Command, *client.Client, string) error) func(*cobra.Command, []string) error {
	return f.withClient(func(cmd *cobra.Command, ids []string, c *client.Client) (err error) {
		for _, id := range ids {
			err = errors.Join(err, do(cmd, c, id))
		}
		return err
	})
}

func newJobsCancelCommand(f *serverFlags) *cobra.Command {
	return &cobra.Command{
		Use: "cancel ID...", Short: "Cancel jobs, or whole sweeps", Example: "  poisonlab jobs cancel mfrg2zdfmztw", Args: cobra.MinimumNArgs(1),
		RunE: f.forEachID(func(cmd *cobra.Command, c *client.Client, id string) error {
			job, err := c.Cancel(cmd.Context(), id)
			ended := []protocol.Job{job}
			if err != nil {
				sweep, notASweep := c.CancelSweep(cmd.Context(), id)
				ended = sweep.Jobs
				if notASweep != nil {
					return err
				}
			}
			for _, job := range ended {
				fmt.Fprintln(cmd.OutOrStdout(), printable(job.ID+" "+describeState(job)))
			}
			return nil
		}),
	}
}

func newJobsDeleteCommand(f *serverFlags) *cobra.Command {
	return &cobra.Command{
		Use: "delete ID...", Short: "Delete jobs or whole sweeps with their files, or uploads",
		Example: "  poisonlab jobs delete mfrg2zdfmztw upload:nbswy3dpeb3w", Args: cobra.MinimumNArgs(1),
		RunE: f.forEachID(func(cmd *cobra.Command, c *client.Client, id string) error {
			if isUpload(id) {
				return c.DeleteUpload(cmd.Context(), id)
			}
			sweep, notASweep := c.Sweep(cmd.Context(), id)
			if notASweep != nil {
				return c.Delete(cmd.Context(), id)
			}
			for _, job := range sweep.Jobs {
				if err := c.Delete(cmd.Context(), job.ID); err != nil {
					return err
				}
			}
			return nil
		}),
	}
}

func newJobsUploadsCommand(f *serverFlags) *cobra.Command {
	cmd := &cobra.Command{Use: "uploads", Short: "List the files that you have sent to the server", Example: "  poisonlab jobs uploads", Args: cobra.NoArgs}
	all := cmd.Flags().Bool("all", false, "list everybody's, with their owners (for an admin)")
	asJSON := cmd.Flags().Bool("json", false, "print the uploads as JSON")
	cmd.RunE = f.withClient(func(cmd *cobra.Command, _ []string, c *client.Client) error {
		list := c.Uploads
		if *all {
			list = c.AllUploads
		}
		uploads, err := list(cmd.Context())
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), uploads)
		}
		table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, "ID\tSENT\tSIZE\tNAME")
		for _, upload := range uploads {
			fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", printable(upload.ID), upload.Created.Local().Format(listTime), jobs.FormatBytes(upload.Size), printable(joinPresent(", from ", upload.Name, upload.Owner)))
		}
		return table.Flush()
	})
	return cmd
}
