package cli

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"poisonlab/native/internal/client"
	"poisonlab/native/internal/runfolder"
	"poisonlab/native/internal/screening"
	"poisonlab/shared/figure"
	"poisonlab/shared/protocol"
)

func newJobsWatchCommand(f *serverFlags) *cobra.Command {
	cmd := &cobra.Command{
		Use: "watch ID", Short: "Show a job's progress until it ends, and then its result",
		Example: "  poisonlab jobs watch mfrg2zdfmztw", Args: cobra.ExactArgs(1),
	}
	asJSON := cmd.Flags().Bool("json", false, "print the result as JSON, and nothing else, on standard output")
	cmd.RunE = f.withClient(func(cmd *cobra.Command, args []string, c *client.Client) error {
		// A wrong address should fail now, where Watch would wait for the server to come back.
		if _, err := c.Job(cmd.Context(), args[0]); err != nil {
			return err
		}
		display := newDisplay(cmd.ErrOrStderr())
		job, err := c.Watch(cmd.Context(), args[0], jobWatcher(display.show))
		display.close()
		if cmd.Context().Err() != nil {
			return errors.New("interrupted: the job goes on")
		} else if err != nil {
			return err
		}
		return printJobResult(cmd, job, "", *asJSON)
	})
	return cmd
}

func printJobResult(cmd *cobra.Command, job protocol.Job, dir string, asJSON bool) error {
	if job.Screening != nil {
		return printScreening(cmd, job.Screening, dir, asJSON)
	}
	result, err := resultOf(job)
	if err != nil {
		return err
	}
	if asJSON {
		return printJSON(cmd.OutOrStdout(), result)
	}
	// These two always name their report.
	where := cmp.Or(dir, "(poisonlab jobs get "+job.ID+")")
	switch job.Kind {
	case protocol.KindAudit:
		printAuditSummary(cmd.OutOrStdout(), result, where)
	case protocol.KindCertify:
		printCertificate(cmd.OutOrStdout(), result, where)
	default:
		printSummary(cmd.OutOrStdout(), result, dir)
	}
	return nil
}

func printScreening(cmd *cobra.Command, screened *protocol.Screening, dir string, asJSON bool) error {
	if asJSON {
		return printJSON(cmd.OutOrStdout(), screened)
	}
	s := newSummary(cmd.OutOrStdout())
	s.text("Admitted", fmt.Sprintf("%s of %s rows", figure.Count(screened.Admitted), figure.Count(screened.Rows)))
	s.text("Guarantee", screened.Guarantee)
	if dir != "" {
		s.text("Files", dir)
	}
	return nil
}

func getScreening(cmd *cobra.Command, c *client.Client, job protocol.Job, f screenFlags) error {
	dir, err := f.folder(job.Uploads[job.Order.Rows])
	if err != nil {
		return err
	}
	if err := c.DownloadFiles(cmd.Context(), job, dir, screening.Files); err != nil {
		return err
	}
	return printScreening(cmd, job.Screening, dir, f.json)
}

func newJobsGetCommand(f *serverFlags) *cobra.Command {
	cmd := &cobra.Command{
		Use: "get ID", Short: "Download a finished job's run folder",
		Example: "  poisonlab jobs get mfrg2zdfmztw --out runs/from-lab", Args: cobra.ExactArgs(1),
	}
	out := cmd.Flags().StringP("out", "o", "", "write the run folder to `DIR` (default: a new folder in runs/)")
	force := cmd.Flags().Bool("force", false, "replace the run in --out; other files there are left alone")
	asJSON := cmd.Flags().Bool("json", false, "print the result as JSON, and nothing else, on standard output")
	cmd.RunE = f.withClient(func(cmd *cobra.Command, args []string, c *client.Client) error {
		job, err := c.Job(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		if job.Screening != nil && job.Order != nil {
			return getScreening(cmd, c, job, screenFlags{out: *out, force: *force, json: *asJSON})
		}
		if _, err := resultOf(job); err != nil {
			return err
		}
		var folder *runfolder.Folder
		if *out != "" {
			folder, err = runfolder.Claim(*out, job.ID, *force)
		} else {
			folder, err = runfolder.ClaimNew(filepath.Join("runs", folderName(job.NamedSpec(), cmp.Or(string(job.Kind), budgetWord(job.Spec)))), job.ID)
		}
		if err != nil {
			return err
		}
		defer folder.Release()
		err = runfolder.Replace(folder.Dir, func(staging string) error { return c.Download(cmd.Context(), job, staging) })
		if err := errors.Join(err, folder.Discard()); err != nil {
			return err
		}
		return printJobResult(cmd, job, folder.Dir, *asJSON)
	})
	return cmd
}
