package reproduce

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"poisonlab/shared/experiment"
)

const fixture = "testdata/format-1"

// draw returns the summary of a planner in which like answers every job.
func draw(t testing.TB, o Options, like func(job) *record) *Summary {
	p, err := newPlanner(o)
	for err == nil {
		var summary *Summary
		summary, err = p.publish()
		if err == nil && len(p.wanted) == 0 {
			return summary
		}
		for _, j := range p.wanted {
			if r := like(j); r != nil {
				p.store.records[j.key], r.key = r, j.key
			} else {
				p.refused[j.key] = "by the test"
			}
		}
	}
	t.Fatal(err)
	return nil
}

func TestEverySetAsksOnlyForValidSpecs(t *testing.T) {
	for scale, onCPU := range map[string]int{quick: 6, paper: 28} {
		for _, gpu := range []bool{false, true} {
			summary := draw(t, Options{Dir: t.TempDir(), Scale: scale, GPU: gpu, Seeds: 1}, func(j job) *record {
				spec, err := j.Resolve()
				if err != nil {
					t.Fatal(err)
				}
				r := &record{Kept: new(kept)}
				r.Spec, r.Tau, r.Defense = spec, 0.5, new(experiment.Defense)
				return r
			})
			var gaps int
			for _, set := range summary.Sets {
				for _, row := range set.Rows {
					for _, cell := range row.Cells {
						if cell.Gap == nil {
							continue
						}
						gaps++
						if cell.Gap.Reason != "It needs a GPU." || !strings.HasPrefix(cell.Gap.Command, "poisonlab-cuda reproduce "+set.Name) {
							t.Errorf("%s, %s: %+v", set.Name, row.Label, cell.Gap)
						}
					}
				}
				if set.Gaps != nil && (gpu || scale == quick) {
					t.Errorf("%s: %v", set.Name, set.Gaps)
				}
			}
			// Table 2 has 14 rows for two ResNets, and three of them are TGDA's.
			if want := map[bool]int{false: onCPU}[gpu]; gaps != want || len(summary.Sets) != len(sets) {
				t.Errorf("%s scale, GPU %v: %d cells were not run, want %d", scale, gpu, gaps, want)
			}
		}
	}
}

func TestWriteKeepsSignsAndUnits(t *testing.T) {
	for want, got := range map[string]string{
		"−22.97": InUnit(inPoints, -22.97), "+0.10": InUnit(inPoints, 0.1), "0.00": InUnit(inPoints, -0.001),
		"92.35%": InUnit(inPercent, 92.35), "1.15": InUnit(plain, 1.1549), "−3.00 to +1.00": spread(inPoints, []experiment.Number{1, -3, 0}),
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func savedRecord(t testing.TB) []byte {
	text, err := os.ReadFile(filepath.Join(fixture, resultsDir, "example.json"))
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func TestFormat1StillOpens(t *testing.T) {
	if names, err := earlierSets(fixture); err != nil || len(names) != 1 || names[0] != "table-9" {
		t.Errorf("got %v, %v", names, err)
	}
	s := newRecordStore(fixture)
	j := job{Spec: experiment.Spec{Data: "regression"}, key: "example"}
	if r := s.find(j); r == nil || r.Verdict != experiment.Reached || r.PoisonCount != 2 {
		t.Errorf("got %+v", r)
	}
	j.keep = true
	if s.find(j) != nil {
		t.Error("a run whose folder is gone was taken as kept")
	}
}

// A record may be any bytes: the page must still be written.
func FuzzRecord(f *testing.F) {
	whole := savedRecord(f)
	for _, seed := range [][]byte{whole, whole[:len(whole)/2], []byte(`{"format":1,"result":{"verdict":"x","tau":"inf"},"kept":{}}`)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		o := Options{Dir: t.TempDir(), Scale: quick, Sets: []string{"table-4", "table-7", "figure-5", "figure-9"}, Models: []string{"linear"}, Seeds: 1}
		asked := 0
		draw(t, o, func(j job) *record {
			r := new(record)
			asked++
			if asked > 100 || json.Unmarshal(text, r) != nil || j.keep && r.Kept == nil {
				return nil
			}
			r.Spec.Data = j.Data
			if !r.isWhole(j) {
				return nil
			}
			return r
		})
		if page := pageOf(t, o); strings.Contains(page, "<script") {
			t.Error("a record's text became markup")
		}
	})
}
