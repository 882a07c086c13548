package cli

import (
	"fmt"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"poisonlab/native/internal/jobs"
	"poisonlab/shared/figure"
	"poisonlab/shared/protocol"
)

func newTokenListCommand(state *labState) *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List the owners, with their use and limits", Example: "  poisonlab token list", Args: cobra.NoArgs}
	asJSON := cmd.Flags().Bool("json", false, "print the list as JSON")
	cmd.RunE = state.withQueue(false, func(cmd *cobra.Command, _ []string, queue *jobs.Queue) error {
		owners, err := queue.Owners.List(cmd.Context())
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), owners)
		}
		table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, "NAME\tROLE\tCREATED\tTOKEN\tJOBS\tUPLOADS\tSTORED\tCOMPUTED\tLIMITS")
		for _, owner := range owners {
			name, use := owner.Name, owner.Use
			if slices.ContainsFunc(owners, func(other *protocol.Owner) bool { return other.Name == name && other != owner }) {
				name += " (" + owner.ID + ")"
			}
			fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%d\t%d\t%s\t%s\t%s\n", name, owner.Role, owner.Created.Local().Format(time.DateOnly), owner.Standing(time.Now()),
				use.Jobs, use.Uploads, jobs.FormatBytes(use.StorageBytes), figure.Duration(use.Seconds), describeLimits(owner.Limits))
		}
		return table.Flush()
	})
	return cmd
}

func newTokenRevokeCommand(state *labState) *cobra.Command {
	return &cobra.Command{
		Use:     "revoke NAME...",
		Short:   "End tokens at once; their owners' jobs and uploads stay",
		Example: "  poisonlab token revoke ada grace",
		Args:    cobra.MinimumNArgs(1),
		RunE: state.withQueue(false, func(cmd *cobra.Command, names []string, queue *jobs.Queue) error {
			return queue.Owners.Revoke(cmd.Context(), names)
		}),
	}
}

func newTokenRemoveCommand(state *labState) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "remove NAME...",
		Short:   "Delete owners with all their jobs and uploads",
		Long:    "Remove cannot be undone, so without --yes it only says what would go.",
		Example: "  poisonlab token remove ada --yes",
		Args:    cobra.MinimumNArgs(1),
	}
	sure := cmd.Flags().Bool("yes", false, "really delete them")
	cmd.RunE = state.withQueue(false, func(cmd *cobra.Command, names []string, queue *jobs.Queue) error {
		// With another folder, the records would go and the files would stay.
		if err := queue.Join(cmd.Context()); err != nil {
			return err
		}
		var owners []*protocol.Owner
		for _, name := range names {
			owner, err := queue.Owners.Find(cmd.Context(), name)
			if err != nil {
				return err
			}
			if !slices.ContainsFunc(owners, func(other *protocol.Owner) bool { return other.ID == owner.ID }) {
				owners = append(owners, owner)
			}
		}
		for _, owner := range owners {
			verb := "would remove"
			if *sure {
				verb = "removed"
				if err := queue.Owners.Remove(cmd.Context(), owner.ID); err != nil {
					return err
				}
			}
			fmt.Fprintf(cmd.OutOrStdout(), "%s %s (jobs: %d, uploads: %d, %s)\n", verb, owner.Name, owner.Use.Jobs, owner.Use.Uploads, jobs.FormatBytes(owner.Use.StorageBytes))
		}
		if !*sure {
			return badInput("nothing was removed: add --yes")
		}
		return nil
	})
	return cmd
}

func newTokenMergeCommand(state *labState) *cobra.Command {
	return &cobra.Command{
		Use:   "merge REVOKED NAME",
		Short: "Give a revoked owner's jobs and uploads to another",
		Long: `Merge is for a person whose token was revoked and then created anew, which makes a
second owner of the same name. Give the first by its ID, from the list.`,
		Example: "  poisonlab token merge mfrg2zdfmztw ada",
		Args:    cobra.ExactArgs(2),
		RunE: state.withQueue(false, func(cmd *cobra.Command, names []string, queue *jobs.Queue) error {
			return queue.Owners.Merge(cmd.Context(), names[0], names[1])
		}),
	}
}
