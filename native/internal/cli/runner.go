package cli

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/experiment"
)

// runner is what the commands that make runs share: their flags, the output
// folder, the display and the machine.
type runner struct {
	cmd    *cobra.Command
	flags  *specFlags
	server *labServer // nil if the command has no --server

	out, dataDir string
	force, json  bool

	// These are set by do.
	display *display
	folder  *runfolder.Folder // nil if nothing is to be written
	machine *machine          // nil on a server
}

// newRunner gives cmd the flags of a Spec, but for the keys in omit, and those
// that say where input and output go.
func newRunner(cmd *cobra.Command, outHelp string, omit ...string) *runner {
	r := &runner{cmd: cmd, flags: addSpecFlags(cmd, omit...)}
	flags := cmd.Flags()
	flags.StringVarP(&r.out, "out", "o", "", outHelp)
	flags.BoolVar(&r.force, "force", false, "replace the run in --out; other files there are left alone")
	flags.BoolVar(&r.json, "json", false, "print the result as JSON, and nothing else, on standard output")
	flags.StringVar(&r.dataDir, "data-dir", "", "look first in `DIR` for a named data set's files")
	return r
}

// allowServer lets the command run on a lab server.
func (r *runner) allowServer() { r.server = newLabServer(r.cmd) }

func (r *runner) onServer() bool { return r.server != nil && r.server.chosen() }

// do reserves the folder for the given Specs, prepares the machine and the
// display, and calls work. Without --out the folder is runs/NAME, or there is
// none if name is empty.
func (r *runner) do(name string, specs []experiment.Spec, work func() error) (err error) {
	if err := r.checkFlags(); err != nil {
		return err
	}
	r.folder, err = r.claim(name, specs)
	if err != nil {
		return err
	}
	if r.folder != nil {
		defer r.folder.Release()
	}
	r.display = newDisplay(r.cmd.ErrOrStderr())
	defer r.display.close()
	if !r.onServer() {
		r.machine, err = openMachine(r.cmd.Context(), specs[0].Device, r.dataDir, r.display)
		if err != nil {
			return err
		}
		defer r.machine.close()
	}
	if warning := r.flags.budgetWarning(); warning != "" {
		r.display.warn(warning)
	}
	if r.folder != nil && r.folder.Resumed {
		r.display.note("resume", "from the checkpoints in %s", r.folder.Dir)
	}

	err = work()
	switch {
	case r.folder != nil && (err == nil || errors.Is(err, experiment.ErrBadInput) && !r.folder.Resumed):
		return errors.Join(err, r.folder.Discard())
	case !errors.Is(err, experiment.ErrPaused) && !errors.Is(err, context.Canceled):
		return err
	case r.folder != nil && r.folder.Resumable():
		return fmt.Errorf("interrupted: repeat the same command to resume from %s", r.folder.Dir)
	case r.onServer():
		return err
	default:
		return errors.New("interrupted: nothing was written")
	}
}

// checkFlags refuses what would otherwise be ignored without a word.
func (r *runner) checkFlags() error {
	for _, name := range []string{"out", "server"} {
		if flag := r.cmd.Flag(name); flag != nil && flag.Changed && flag.Value.String() == "" {
			return badInput("--%s is empty: give it a value, or leave the flag out", name)
		}
	}
	for _, name := range []string{"token-file", "ca-file"} {
		if r.cmd.Flags().Changed(name) && !r.onServer() {
			return badInput("--%s is for a lab server: add --server URL, or leave it out to run here", name)
		}
	}
	return checkDataDir(r.dataDir)
}

func (r *runner) claim(name string, specs []experiment.Spec) (*runfolder.Folder, error) {
	switch {
	case r.out != "":
		for _, input := range inputsOf(&specs[0]) {
			if r.force && runfolder.Owns(r.out, *input) {
				return nil, badInput("%s is an input, and this run would replace it: copy it elsewhere, or choose another --out", *input)
			}
		}
		return runfolder.Claim(r.out, r.workKey(specs), r.force)
	case name != "":
		return runfolder.ClaimNew(filepath.Join("runs", name), r.workKey(specs))
	default:
		return nil, nil
	}
}

// workKey changes whenever checkpoints would no longer be valid.
func (r *runner) workKey(specs []experiment.Spec) string {
	sum := sha256.New()
	_ = json.NewEncoder(sum).Encode([]any{r.cmd.Name(), version, specs}) // resolved Specs always encode
	for _, input := range inputsOf(&specs[0]) {
		if info, err := os.Stat(*input); err == nil && info.Mode().IsRegular() {
			fmt.Fprintln(sum, info.Size(), info.ModTime().UnixNano())
		}
	}
	return fmt.Sprintf("%x", sum.Sum(nil))
}

// checkpoints is nil if there is no folder to keep them in.
func (r *runner) checkpoints() experiment.Store {
	if r.folder == nil {
		return nil
	}
	return r.folder.Checkpoints
}

var unfitForName = regexp.MustCompile(`[^\pL\pN.]+`)

// folderName makes a short name for a run's folder.
func folderName(spec experiment.Spec, suffix string) string {
	name := spec.Name
	if name == "" {
		data, _, _ := strings.Cut(filepath.Base(spec.Data), ".")
		name = data + "-" + spec.Model + "-" + suffix
	}
	letters := []rune(strings.Trim(unfitForName.ReplaceAllString(strings.ToLower(name), "-"), "-."))
	if len(letters) == 0 {
		return "run"
	}
	const longest = 60 // of four-byte letters, that is still within a file system's 255 bytes
	return string(letters[:min(len(letters), longest)])
}
