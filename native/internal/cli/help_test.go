package cli

import (
	"slices"
	"strings"
	"testing"

	"github.com/mattn/go-runewidth"
	"github.com/spf13/pflag"

	"poisonlab/shared/report"
)

func TestHelpFitsTheTerminalAndHasEveryFlag(t *testing.T) {
	for _, cmd := range everyCommand(newRootCommand()) {
		for _, width := range []int{50, 80} {
			var help strings.Builder
			writeHelp(&help, cmd, width)
			for line := range strings.SplitSeq(help.String(), "\n") {
				// A command that is broken in two could not be pasted.
				verbatim := line != "" && strings.ContainsAny(line[:1], " \t") && strings.Contains(cmd.Long+cmd.Example+"  "+cmd.UseLine(), line)
				if runewidth.StringWidth(line) > width && !verbatim {
					t.Errorf("%s, in %d columns: %s", cmd.CommandPath(), width, line)
				}
			}
			cmd.Flags().VisitAll(func(flag *pflag.Flag) {
				if !flag.Hidden && !strings.Contains(help.String(), " --"+flag.Name) {
					t.Errorf("the help of %s lacks --%s", cmd.CommandPath(), flag.Name)
				}
			})
		}
	}
}

func TestAWideTableIsCutToFit(t *testing.T) {
	table := &report.Table{Columns: []string{"Budget", "Verdict", "Residual"}, Rows: [][]string{{"3%", "below-threshold", "1×10⁻⁸"}, {"長い", "reached", ""}}}
	for _, c := range []struct {
		screen screen
		want   []string
	}{
		{screen{}, []string{"  Budget   Verdict           Residual", "  3%       below-threshold   1×10⁻⁸", "  長い     reached", "", ""}},
		{screen{terminal: true, columns: 36}, []string{
			"  Budget   Verdict", "  3%       below-threshold", "  長い     reached", "", "  Budget   Residual", "  3%       1×10⁻⁸", "  長い", "", "",
		}},
	} {
		var out strings.Builder
		if (summary{c.screen, &out}).table(table); !slices.Equal(strings.Split(out.String(), "\n"), c.want) {
			t.Errorf("on %+v:\n%s", c.screen, &out)
		}
	}
}
