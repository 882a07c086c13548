package reproduce

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"poisonlab/native/internal/atomicfile"
	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/versioned"
)

// SummaryFile holds a Summary, and marks a folder as a reproduction's.
const SummaryFile = "reproduce.json"

// Summary has every number on the page.
type Summary struct {
	Format  int    `json:"format"`
	Version string `json:"version"`
	Scale   string `json:"scale"`
	// Runs counts the runs behind the page, and Seconds is the time that they took.
	Runs    int     `json:"runs"`
	Seconds float64 `json:"seconds"`
	Sets    []Set   `json:"sets"`
}

// Caveat says what the numbers cannot show, or is empty.
func (s *Summary) Caveat() string {
	if s.Scale != quick {
		return ""
	}
	return "The quick scale uses a sliver of the data and a few steps. It shows that each experiment runs, and which way it points; " +
		"its numbers cannot confirm or refute the paper's. For that, set --scale to paper."
}

// earlierSets names the sets that are on the page in dir.
func earlierSets(dir string) (names []string, err error) {
	text, err := os.ReadFile(filepath.Join(dir, SummaryFile))
	if errors.Is(err, fs.ErrNotExist) {
		for _, name := range []string{runfolder.ReportFile, resultsDir, runsDir} {
			if _, err := os.Lstat(filepath.Join(dir, name)); err == nil {
				return nil, badInput("%s has a %s that is not part of a reproduction: choose another --out", dir, name)
			}
		}
		return nil, nil
	} else if err != nil {
		return nil, badInput("%w: choose another --out", err)
	}
	var earlier struct{ Sets []struct{ Name string } }
	switch err := versioned.Decode(text, Format, &earlier); {
	case errors.Is(err, versioned.ErrNewer):
		return nil, badInput("%s: %w", dir, err)
	case err != nil:
		return nil, badInput(`%s is damaged, or is not poisonlab's: choose another --out, or keep the results by replacing its text with {"format": 1}`,
			filepath.Join(dir, SummaryFile))
	}
	for _, set := range earlier.Sets {
		names = append(names, set.Name)
	}
	return names, nil
}

// publish draws every set that is shown, and writes the summary and the page.
func (p *planner) publish() (*Summary, error) {
	p.wanted, p.used = nil, map[string]*record{}
	summary := &Summary{Format: Format, Version: p.Version, Scale: p.Scale}
	var sections []*section
	for _, set := range sets {
		if slices.Contains(p.shown, set.name) {
			s := &section{planner: p, Set: Set{Name: set.name, Title: set.title}}
			set.draw(s)
			sections = append(sections, s)
			summary.Sets = append(summary.Sets, s.Set)
		}
	}
	for _, r := range p.records() {
		summary.Runs, summary.Seconds = summary.Runs+1, summary.Seconds+r.Timings["total"]
	}
	text, err := json.MarshalIndent(summary, "", "  ")
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(p.Dir, 0o777); err != nil {
		return nil, err
	}
	if err := atomicfile.WriteBytes(filepath.Join(p.Dir, SummaryFile), append(text, '\n')); err != nil {
		return nil, err
	}
	page, err := p.page(summary, sections)
	if err != nil {
		return nil, err
	}
	return summary, atomicfile.Write(filepath.Join(p.Dir, runfolder.ReportFile), page.Write)
}
