package table

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// reportedRows finds, in the notes that a user reads, each count of lines that are no points.
var reportedRows = regexp.MustCompile(`(?:Skipped|Left out|joins) (\d+) (?:line|row|empty row|repeated header|remark|total)`)

// messyTable has sound rows among damaged ones. It also returns how many lines it
// wrote, besides the header and blank ones.
func messyTable(random *rand.Rand) (text string, written, sound int) {
	const header = "y,size,kind,text"
	damaged := []string{
		",1,a,t", "?,1,a,t", "p,,a,t", "q,NA,,t", "p,about 5,a,t", "p,1e999,a,t", "p,1", "p,1,a,t,5", "q", ",,,", header,
		"# a comment", "see the note below", "Total,5,,", `p,1,a,"see you`, `q,2,b,15"`, `p,"1,a,t`, `q,2,"b,t`, `q,2,b",t`,
		"p,1,a,\"two\nlines\"", "p,1,a,\"it has\nq,2,b,a row\nin it\"", `p,1,a,"x"y`, `"`, `""p,1,a,t`, " ",
	}
	lines := []string{header}
	if random.IntN(3) == 0 {
		lines = []string{"A title", header}
	}
	share := random.Float64() / 4
	for i := range 60 {
		if i > 4 && random.Float64() < share {
			lines = append(lines, damaged[random.IntN(len(damaged))])
			continue
		}
		lines = append(lines, fmt.Sprintf("%c,%d.5,%c,t", 'p'+i%2, random.IntN(90), 'a'+random.IntN(3)))
		sound++
	}
	text = strings.Join(lines, "\n")
	for line := range strings.Lines(text) {
		if strings.TrimSpace(line) != "" {
			written++
		}
	}
	return strings.ReplaceAll(text, ",", []string{",", "\t", ";"}[random.IntN(3)]), written - 1, sound
}

func TestRowsReadPlusRowsReportedAreRowsWritten(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	refused := 0
	for range 500 {
		text, written, sound := messyTable(random)
		o := Options{Missing: []string{Fill, Drop, Refuse}[random.IntN(3)], Ignore: []string{"text"}}
		d, err := parseAndBuild([]byte(text), o)
		if r, ok := errors.AsType[*Refusal](err); ok && r.Fix != nil {
			refused++
			d, err = parseAndBuild([]byte(text), o.with(r.Fix))
		}
		if err != nil {
			t.Fatalf("%v\n%s", err, text)
		}
		notes := strings.Join(d.Source.Notes, "\n")
		reported := 0
		for _, match := range reportedRows.FindAllStringSubmatch(notes, -1) {
			count, _ := strconv.Atoi(match[1])
			reported += count
		}
		// A blank line within a quoted cell is joined too, and was not counted as written.
		blanks := strings.Count(text, "\n ")
		if total := points(d) + reported; total < written || total > written+blanks || points(d) < sound-2 {
			t.Fatalf("%d read and %d reported, of %d written and %d sound:\n%s\n%s", points(d), reported, written, sound, notes, text)
		}
	}
	if refused < 50 {
		t.Errorf("only %d tables were refused first, so the fixes are hardly tested", refused)
	}
}
