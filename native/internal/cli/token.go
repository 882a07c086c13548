package cli

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/specflag"
	"poisonlab/shared/protocol"
)

func newTokenCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "token",
		Short: "Manage who may use a lab server, and within what limits",
		Long: `Token works on a lab's database, so run it on the server's machine with the same
--state and --database. The server may be running. Only hashes are stored: a token
is shown once, when it is made.

Each name is an owner, whose jobs and uploads outlast its token. Where two have had
one name, the list shows their IDs, which serve in place of it.`,
		Example: "  poisonlab token create ada grace\n  poisonlab token list\n  poisonlab token rotate ada",
	}
	state := new(labState)
	state.addFlags(cmd.PersistentFlags())
	cmd.AddCommand(
		newTokenCreateCommand(state), newTokenRotateCommand(state), newTokenSetCommand(state), newTokenListCommand(state),
		newTokenRevokeCommand(state), newTokenRemoveCommand(state), newTokenMergeCommand(state))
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
		Short: "Make a token for each name that has none",
		Long: `Create prints a token for each name, one to a line, or with --links a table of
names and sign-in links to hand out. Given a class's list again, it makes tokens
for the late joiners only. A student's token sees only its own jobs, and has the
limits below; 0 lifts one. An admin's has only those that you give.`,
		Example: `  poisonlab token create ada
  poisonlab token create --links --expires 120d $(cat class.txt) >> links.tsv
  poisonlab token create prometheus --role monitor`,
		Args: cobra.MinimumNArgs(1),
	}
	cmd.Flags().SortFlags = false
	role := cmd.Flags().String("role", string(protocol.Student), "the `ROLE`: student, admin, or monitor (only the metrics)")
	limits := addLimitFlags(cmd.Flags(), protocol.StudentLimits())
	expiry := addExpiryFlag(cmd.Flags(), " (default: never)")
	output := addGrantFlags(cmd, state)

	cmd.RunE = state.withQueue(true, func(cmd *cobra.Command, names []string, queue *jobs.Queue) error {
		like := protocol.Identity{Role: protocol.Role(*role)}
		if like.Role == protocol.Student {
			like.Limits = protocol.StudentLimits()
		}
		if err := limits.check(); err != nil {
			return err
		}
		limits.apply(&like)
		expiry.apply(&like)
		grants, err := queue.Owners.Create(cmd.Context(), names, like)
		if err != nil {
			return err
		}
		// Whoever asks for one token must not take silence for it.
		if len(grants) == 1 && grants[0].Secret == "" {
			return badInput("there is already a token called %q: replace it with poisonlab token rotate, or choose another name", names[0])
		}
		return output.print(cmd, grants)
	})
	return cmd
}

func newTokenRotateCommand(state *labState) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "rotate NAME...",
		Short: "Replace a lost or leaked token; its owner keeps everything",
		Long: `Rotate prints a new token for each owner, as create does. The old one stops working
at once. The jobs, uploads and limits stay. It also lets a revoked owner in again.`,
		Example: "  poisonlab token rotate ada --links",
		Args:    cobra.MinimumNArgs(1),
	}
	expiry := addExpiryFlag(cmd.Flags(), " (default: as before)")
	output := addGrantFlags(cmd, state)
	cmd.RunE = state.withQueue(false, func(cmd *cobra.Command, names []string, queue *jobs.Queue) error {
		grants, err := queue.Owners.Rotate(cmd.Context(), names, expiry.apply)
		if err != nil {
			return err
		}
		return output.print(cmd, grants)
	})
	return cmd
}

// grantFlags say how to print new tokens.
type grantFlags struct {
	state       *labState
	links, json bool
	address     string
}

func addGrantFlags(cmd *cobra.Command, state *labState) *grantFlags {
	f := &grantFlags{state: state}
	cmd.Flags().BoolVar(&f.links, "links", false, "print each name and its sign-in link")
	cmd.Flags().BoolVar(&f.json, "json", false, "print the names, tokens and links as JSON")
	cmd.Flags().StringVar(&f.address, "public-url", "", "the server's `URL` in the links (default: the one that it last announced)")
	cmd.MarkFlagsMutuallyExclusive("links", "json")
	return f
}

func (f *grantFlags) print(cmd *cobra.Command, grants []jobs.Grant) error {
	out, made := cmd.OutOrStdout(), []map[string]string{}
	var kept []string
	for _, grant := range grants {
		link := protocol.SignInLink(cmp.Or(f.address, f.state.read(linkFileName), "http://"+defaultListen), grant.Secret)
		switch {
		case grant.Secret == "":
			kept = append(kept, grant.Name)
		case f.json:
			made = append(made, map[string]string{"name": grant.Name, "token": grant.Secret, "link": link})
		case f.links:
			fmt.Fprintf(out, "%s\t%s\n", grant.Name, link)
		case screenOf(out).terminal:
			fmt.Fprintf(out, "%s\n  token  %s\n  link   %s\n", grant.Name, grant.Secret, link)
		default:
			fmt.Fprintln(out, grant.Secret)
		}
		if grant.Namesake != "" {
			fmt.Fprintf(cmd.ErrOrStderr(), "An earlier %s was revoked, and this one starts empty. If they are one person: %s\n",
				grant.Name, specflag.Shell("poisonlab", "token", "merge", grant.Namesake, grant.Name))
		}
	}
	if kept != nil {
		fmt.Fprintf(cmd.ErrOrStderr(), "These have tokens already, which stay as they are: %s.\n", strings.Join(kept, ", "))
	}
	if f.json {
		return printJSON(out, made)
	}
	return nil
}
