package cli

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"poisonlab/native/internal/specflag"
	"poisonlab/shared/experiment"
)

const repositoryRoot = "../../.."

func everyCommand(cmd *cobra.Command) []*cobra.Command {
	all := []*cobra.Command{cmd}
	for _, sub := range cmd.Commands() {
		all = append(all, everyCommand(sub)...)
	}
	return all
}

func TestEveryCommandHasAnExampleOfItself(t *testing.T) {
	for _, cmd := range everyCommand(newRootCommand()) {
		var help strings.Builder
		writeHelp(&help, cmd, 80)
		if !strings.Contains(cmd.Example, cmd.CommandPath()) || !strings.Contains(help.String(), cmd.Example) {
			t.Errorf("%s has the example %q", cmd.CommandPath(), cmd.Example)
		}
	}
}

func TestManualHasEverySpecFlag(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(repositoryRoot, "docs", "command-line.md"))
	if err != nil {
		t.Fatal(err)
	}
	for _, field := range specflag.Fields() {
		if name := "`--" + field.Flag(); field.Help != "" && !regexp.MustCompile(name+"[` =]").Match(page) {
			t.Errorf("docs/command-line.md does not have %s`", name)
		}
	}
}

// TestCommandsThatAreShownWork takes the commands of each page, and of the help,
// in order. All must parse. Those that need no server, network model or file of
// the reader's are run too, for two steps, on small stand-ins for MNIST and a table.
func TestCommandsThatAreShownWork(t *testing.T) {
	t.Parallel()
	pages := map[string]string{}
	for _, cmd := range everyCommand(newRootCommand()) {
		pages["help"] += "```sh\n" + cmd.Example + "\n```\n"
	}
	paths, _ := filepath.Glob(filepath.Join(repositoryRoot, "docs", "*.md"))
	readme, _ := filepath.Glob(filepath.Join(repositoryRoot, "*.md"))
	for _, path := range append(paths, readme...) {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		pages[filepath.Base(path)] = string(text)
	}
	cache := smallDigitsCache(t)
	for name, page := range pages {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir, ran, lines := t.TempDir(), 0, shownCommands(page)
			for _, args := range lines {
				cmd, err := parseShown(args)
				if err != nil {
					t.Errorf("poisonlab %s: %v", strings.Join(args, " "), err)
				} else if readyToRun(t, cmd, dir) {
					ran++
					if cmd.Flag("steps") != nil {
						args = append(args, "--steps", "2")
					}
					run := exec.CommandContext(t.Context(), "poisonlab", args...)
					run.Dir, run.Env = dir, append(os.Environ(), "POISONLAB_CACHE="+cache, "POISONLAB_OFFLINE=1", "POISONLAB_SERVER=", "GOMAXPROCS=1")
					if output, err := run.CombinedOutput(); err != nil {
						t.Errorf("poisonlab %s: %v\n%s", strings.Join(args, " "), err, output)
					} else {
						t.Logf("%.1f s of processor time: %s", run.ProcessState.UserTime().Seconds(), args)
					}
				}
			}
			t.Logf("parsed %d commands, and ran %d", len(lines), ran)
			if ran < 5 && (name == "help" || name == "command-line.md") {
				t.Error("that is too few")
			}
		})
	}
}

var (
	shellBlock   = regexp.MustCompile("(?s)```(?:sh|bash|shell|console)\n(.*?)```")
	shownCommand = regexp.MustCompile(`(?m)(?:^|[|(&$])\s*(?:\w+=\S+ +)*(?:\S*/)?poisonlab(?:-cuda)? +((?:'[^'\n]*'|"[^"\n]*"|\$\([^)]*\)|[^|<>;&#)'"\n])+)`)
	shellWord    = regexp.MustCompile(`(?:'[^']*'|"[^"]*"|\$\([^)]*\)|[^\s'"])+`)
	quotes       = strings.NewReplacer(`'`, "", `"`, "")
)

// shownCommands returns the arguments of each poisonlab command in a page's shell blocks.
func shownCommands(page string) (lines [][]string) {
	for _, block := range shellBlock.FindAllStringSubmatch(page, -1) {
		for _, match := range shownCommand.FindAllStringSubmatch(strings.ReplaceAll(block[1], "\\\n", " "), -1) {
			words := shellWord.FindAllString(match[1], -1)
			for i, word := range words {
				words[i] = quotes.Replace(word)
			}
			lines = append(lines, words)
		}
	}
	return lines
}

// parseShown checks a command's flags and arguments, and any Spec that they make.
func parseShown(args []string) (*cobra.Command, error) {
	cmd, rest, err := newRootCommand().Find(args)
	if err != nil {
		return nil, err
	}
	cmd.InitDefaultHelpFlag()
	cmd.InitDefaultVersionFlag()
	if err := cmd.ParseFlags(rest); err != nil || cmd.Flags().Changed("help") {
		return cmd, err
	}
	if err := cmd.ValidateArgs(cmd.Flags().Args()); err != nil || cmd.Name() != "run" || cmd.Flags().NArg() > 0 {
		return cmd, err
	}
	set := pflag.NewFlagSet("", pflag.ContinueOnError)
	set.ParseErrorsAllowlist.UnknownFlags = true
	flags := specflag.Add(set)
	if err := set.Parse(rest); err != nil {
		return cmd, err
	}
	_, err = flags.Apply(experiment.Spec{}).Resolve()
	return cmd, err
}

// readyToRun reports whether cmd is quick and has its inputs in dir. It makes a
// table if that is all that is missing.
func readyToRun(t *testing.T, cmd *cobra.Command, dir string) bool {
	local := []string{"", "run", "threshold", "sweep", "verify", "audit", "certify", "distill", "data list", "help"}
	value := func(name string) string {
		if cmd.Flags().Changed(name) {
			return cmd.Flag(name).Value.String()
		}
		return ""
	}
	path := strings.TrimSpace(strings.TrimPrefix(cmd.CommandPath(), "poisonlab"))
	if !slices.Contains(local, path) && !strings.HasPrefix(path, "completion") ||
		slices.ContainsFunc([]string{"server", "data-dir", "device", "ignore", "categorical", "bounds", "sheet"}, cmd.Flags().Changed) ||
		!slices.Contains([]string{"", "linear"}, value("model")) {
		return false
	}
	if data := value("data"); filepath.Ext(data) == ".csv" && filepath.Base(data) == data {
		writeSmallTable(t, filepath.Join(dir, data), value("label"))
	}
	inputs := []string{value("data"), value("test"), value("target"), value("clean")}
	if path != "help" {
		inputs = append(inputs, cmd.Flags().Args()...)
	}
	builtIn := append(experiment.Choices("target"), "", "toy", "or", "gaussian", "regression", "mnist", "mnist-17", "fashion-mnist")
	return !slices.ContainsFunc(inputs, func(name string) bool {
		_, err := os.Stat(filepath.Join(dir, name))
		return err != nil && !slices.Contains(builtIn, name)
	})
}

func writeSmallTable(t *testing.T, path, label string) {
	random, text := rand.New(rand.NewPCG(1, 1)), "age,dose,"+cmp.Or(label, "label")+"\n"
	for i := range 200 {
		text += fmt.Sprintf("%.0f,%.2f,%s\n", 45+10*(float64(i%2)+random.NormFloat64()), float64(i%2)+random.Float64(), []string{"no", "yes"}[i%2])
	}
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
}

// smallDigitsCache makes a cache that holds 200 made-up images under the names
// of MNIST's files. Each has a bright row that gives its class away.
func smallDigitsCache(t *testing.T) string {
	const count, side = 200, 28
	cache, random := t.TempDir(), rand.New(rand.NewPCG(2, 2))
	header := func(fields ...uint32) []byte {
		bytes, _ := binary.Append(nil, binary.BigEndian, fields)
		return bytes
	}
	images, labels := header(2051, count, side, side), header(2049, count)
	for i := range count {
		labels = append(labels, byte(i%10))
		for pixel := range side * side {
			images = append(images, byte(random.IntN(60)))
			if pixel/side == i%10 {
				images[len(images)-1] += 190
			}
		}
	}
	for _, set := range []string{"mnist", "fashion-mnist"} {
		for _, part := range []string{"train", "t10k"} {
			stem := filepath.Join(cache, set, part)
			if err := errors.Join(os.MkdirAll(filepath.Dir(stem), 0o777),
				os.WriteFile(stem+"-images-idx3-ubyte", images, 0o666), os.WriteFile(stem+"-labels-idx1-ubyte", labels, 0o666)); err != nil {
				t.Fatal(err)
			}
		}
	}
	return cache
}
