package cli

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"poisonlab/native/internal/jobs"
	"poisonlab/shared/figure"
	"poisonlab/shared/protocol"
)

func newTokenCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "token",
		Short: "Create, list and revoke a lab server's tokens",
		Long: `Token works on a lab's database, so run it on the server's machine with the same
--state and --database. The server may be running. Only hashes are stored: a token
is shown once, when it is created.`,
		Example: "  poisonlab token create ada grace\n  poisonlab token list\n  poisonlab token revoke ada",
	}
	state := new(labState)
	state.addFlags(cmd.PersistentFlags())
	cmd.AddCommand(newTokenCreateCommand(state), newTokenListCommand(state), newTokenRevokeCommand(state))
	return cmd
}

// withQueue runs a command on the lab's database. Unless it may create that, a
// mistyped --state is an error and not an empty lab.
func (l *labState) withQueue(mayCreate bool, do func(*cobra.Command, []string, *jobs.Queue) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		if err := l.resolve(); err != nil {
			return err
		}
		if _, err := os.Stat(filepath.Join(l.folder, jobs.SQLiteFile)); err != nil && l.database == "" {
			if !mayCreate {
				return badInput("there is no lab in %s: give the server's --state or --database", l.folder)
			}
			fmt.Fprintf(cmd.ErrOrStderr(), "There was no lab in %s, so this starts one.\n", l.folder)
		}
		queue, err := l.open(cmd.Context(), jobs.Config{})
		if err != nil {
			return err
		}
		defer queue.Close()
		return do(cmd, args, queue)
	}
}

func newTokenCreateCommand(state *labState) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "create NAME...",
		Short: "Make a token for each name",
		Long: `Create prints a token for each name, one to a line, or with --links a table of
names and sign-in links to hand out. A student's token sees only its own jobs, and
has the limits below; 0 lifts one. An admin's has only those that you give.`,
		Example: `  poisonlab token create ada
  poisonlab token create --links $(cat class.txt) > links.tsv
  poisonlab token create prometheus --role monitor`,
		Args: cobra.MinimumNArgs(1),
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	role := flags.String("role", string(protocol.Student), "the `ROLE`: student, admin, or monitor (only the metrics)")
	jobTime := flags.Duration("job-time", 10*time.Minute, "refuse a job that would take longer than this")
	memoryMB := flags.Uint32("job-memory-mb", 2000, "refuse a job that needs more than `N` MB")
	active := flags.Uint16("active-jobs", 20, "allow `N` jobs to be queued or running at once")
	storageMB := flags.Uint32("storage-mb", 2000, "allow `N` MB of uploads and results")
	links := flags.Bool("links", false, "print each name and its sign-in link")
	asJSON := flags.Bool("json", false, "print the names, tokens and links as JSON")
	address := flags.String("public-url", "", "the server's `URL` in the links (default: the one that it last announced)")
	cmd.MarkFlagsMutuallyExclusive("links", "json")

	cmd.RunE = state.withQueue(true, func(cmd *cobra.Command, names []string, queue *jobs.Queue) error {
		if *jobTime < 0 {
			return badInput("--job-time cannot be negative")
		}
		for _, limit := range []string{"job-time", "job-memory-mb", "active-jobs", "storage-mb"} {
			if *role != string(protocol.Student) && !flags.Changed(limit) {
				_ = flags.Set(limit, "0")
			}
		}
		secrets, err := queue.CreateTokens(cmd.Context(), names, protocol.Role(*role), protocol.Limits{
			JobSeconds: jobTime.Seconds(), JobMemoryBytes: int64(*memoryMB) * 1e6, ActiveJobs: int(*active), StorageBytes: int64(*storageMB) * 1e6,
		})
		if err != nil {
			return err
		}
		var made []map[string]string
		for i, secret := range secrets {
			link := protocol.SignInLink(cmp.Or(*address, state.read(linkFileName), "http://"+defaultListen), secret)
			switch {
			case *asJSON:
				made = append(made, map[string]string{"name": names[i], "token": secret, "link": link})
			case *links:
				fmt.Fprintf(cmd.OutOrStdout(), "%s\t%s\n", names[i], link)
			case screenOf(cmd.OutOrStdout()).terminal:
				fmt.Fprintf(cmd.OutOrStdout(), "%s\n  token  %s\n  link   %s\n", names[i], secret, link)
			default:
				fmt.Fprintln(cmd.OutOrStdout(), secret)
			}
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), made)
		}
		return nil
	})
	return cmd
}

func newTokenListCommand(state *labState) *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List the tokens and their limits", Example: "  poisonlab token list", Args: cobra.NoArgs}
	asJSON := cmd.Flags().Bool("json", false, "print the list as JSON")
	cmd.RunE = state.withQueue(false, func(cmd *cobra.Command, _ []string, queue *jobs.Queue) error {
		tokens, err := queue.Tokens(cmd.Context())
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), tokens)
		}
		table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, "NAME\tROLE\tCREATED\tLIMITS")
		for _, token := range tokens {
			standing := describeLimits(token.Limits)
			if !token.Revoked.IsZero() {
				standing = "revoked on " + token.Revoked.Local().Format(time.DateOnly)
			}
			fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", token.Name, token.Role, token.Created.Local().Format(time.DateOnly), standing)
		}
		return table.Flush()
	})
	return cmd
}

func describeLimits(limits protocol.Limits) string {
	var parts []string
	add := func(isSet bool, text string) {
		if isSet {
			parts = append(parts, text)
		}
	}
	add(limits.JobSeconds > 0, figure.Duration(limits.JobSeconds)+" a job")
	add(limits.JobMemoryBytes > 0, figure.Bytes(limits.JobMemoryBytes)+" of memory")
	add(limits.ActiveJobs > 0, fmt.Sprintf("%d jobs at once", limits.ActiveJobs))
	add(limits.StorageBytes > 0, figure.Bytes(limits.StorageBytes)+" stored")
	return cmp.Or(strings.Join(parts, ", "), "none")
}

func newTokenRevokeCommand(state *labState) *cobra.Command {
	return &cobra.Command{
		Use:     "revoke NAME...",
		Short:   "Revoke tokens at once; their jobs stay, for an admin to see",
		Example: "  poisonlab token revoke ada grace",
		Args:    cobra.MinimumNArgs(1),
		RunE: state.withQueue(false, func(cmd *cobra.Command, names []string, queue *jobs.Queue) error {
			return queue.RevokeTokens(cmd.Context(), names)
		}),
	}
}
