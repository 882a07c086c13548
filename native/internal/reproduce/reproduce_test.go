package reproduce

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"poisonlab/native/cpu"
	"poisonlab/native/internal/datastore"
	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
)

// digits stands in for MNIST: 4×4 images of three classes.
func digits(context.Context, experiment.Spec) (*dataset.Dataset, error) {
	random := rand.New(rand.NewPCG(1, 2))
	points := func(n int) dataset.Points {
		p := dataset.Points{Width: 16}
		for i := range n {
			p.Labels = append(p.Labels, float64(i%3))
			for j := range p.Width {
				p.Pixels = append(p.Pixels, byte(random.IntN(200)+55*(j>>(i%3)&1)))
			}
		}
		return p
	}
	return &dataset.Dataset{
		Name: "digits", Shape: []int{1, 4, 4}, Train: points(200), Test: points(100), Classes: []string{"<b>", "1", "2"},
		Mean: []float64{0.5}, Std: []float64{0.25},
	}, nil
}

// bench runs the real pipeline, and counts.
type bench struct {
	env      experiment.Env
	runs     int
	warnings []string
	// remote hands back only what a server's run folder holds.
	remote bool
	// hinder may refuse a run.
	hinder func(experiment.Spec) error
}

func newBench(t *testing.T) *bench {
	device := cpu.New(1)
	t.Cleanup(device.Close)
	return &bench{env: experiment.Env{Device: device, LoadData: digits, LoadWeights: datastore.Store{}.LoadWeights}}
}

func (b *bench) reproduce(t *testing.T, o Options) (*Summary, error) {
	runner := Runner{Env: b.env, Observer: b}
	if b.remote || b.hinder != nil {
		runner.Fetch = b.fetch
	}
	return Run(t.Context(), o, runner)
}

func (b *bench) fetch(ctx context.Context, spec experiment.Spec, dir string, _ func(experiment.Event)) (*experiment.Outcome, error) {
	if b.hinder != nil {
		if err := b.hinder(spec); err != nil {
			return nil, err
		}
	}
	outcome, err := experiment.Run(ctx, spec, b.env)
	if err != nil || dir == "" {
		return outcome, err
	}
	if err := runfolder.Write(dir, outcome); err != nil {
		return nil, err
	}
	return runfolder.Read(dir)
}

func (b *bench) Watch(experiment.Task, experiment.Event) {}

func (b *bench) Warn(message string) { b.warnings = append(b.warnings, message) }

func (b *bench) Done(_ experiment.Task, _ *experiment.Outcome, err error) {
	if err == nil {
		b.runs++
	}
}

func (b *bench) must(t *testing.T, o Options) *Summary {
	t.Helper()
	summary, err := b.reproduce(t, o)
	if err != nil {
		t.Fatal(err)
	}
	return summary
}

func linearOnly(t *testing.T, sets ...string) Options {
	return Options{Dir: t.TempDir(), Scale: quick, Sets: sets, Models: []string{"linear"}}
}

func pageOf(t testing.TB, o Options) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(o.Dir, runfolder.ReportFile))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func rowOf(t *testing.T, set Set, label string) Row {
	t.Helper()
	i := slices.IndexFunc(set.Rows, func(r Row) bool { return r.Label == label })
	if i < 0 {
		t.Fatalf("%s has no row %q", set.Name, label)
	}
	return set.Rows[i]
}

func TestACellIsTheMeanOfItsRuns(t *testing.T) {
	b, o := newBench(t), linearOnly(t, "table-9")
	o.Seeds = 3
	cells := rowOf(t, b.must(t, o).Sets[0], "Replacing").Cells
	mean := 0.0
	for seed := range uint64(3) {
		outcome, err := experiment.Run(t.Context(), experiment.Spec{Data: "mnist", Target: "gradpc", Replace: true, Steps: 50, WeightDecay: new(quickDecay), Seed: seed}, b.env)
		if err != nil {
			t.Fatal(err)
		}
		want := 100 * (outcome.Result.PoisonedAccuracy - outcome.Result.CleanAccuracy)
		mean += float64(want) / 3
		if cells[0].Values[seed] != want || cells[0].Verdicts[seed] != outcome.Result.Verdict {
			t.Errorf("seed %d: got %+v, want %v and %s", seed, cells[0], want, outcome.Result.Verdict)
		}
	}
	if math.Abs(float64(cells[0].Ours)-mean) > 1e-9 || cells[0].Paper != -23.10 {
		t.Errorf("got %+v, want a mean of %v", cells[0], mean)
	}
	if gap := cells[2].Gap; gap == nil || cells[2].Values != nil || !strings.Contains(gap.Command, "table-9") || !strings.Contains(pageOf(t, o), gap.Command) {
		t.Errorf("the cnn was left out, and its cell is %+v", cells[2])
	}
}

func TestWorkResumesAndAddsUp(t *testing.T) {
	b, o := newBench(t), linearOnly(t, "table-7")
	o.Seeds = 1
	stop := errors.New("the power failed")
	b.hinder = func(experiment.Spec) error {
		if b.runs == 3 {
			return stop
		}
		return nil
	}
	if summary, err := b.reproduce(t, o); !errors.Is(err, stop) || summary.Runs != 3 || !strings.Contains(pageOf(t, o), "has not reached it") {
		t.Fatalf("got %v", err)
	}

	b.hinder = nil
	summary := b.must(t, o)
	least := rowOf(t, summary.Sets[0], "least budget that reached it").Cells[0]
	tau := rowOf(t, summary.Sets[0], "τ, proven").Cells[0]
	if b.runs != summary.Runs || !(least.Ours >= 100*tau.Ours && least.Ours <= 100) {
		t.Errorf("%d runs made the page's %d; the least budget is %v%% and τ is %v", b.runs, summary.Runs, least.Ours, tau.Ours)
	}

	// The folder can be moved, and a later command adds to its page.
	moved := filepath.Join(t.TempDir(), "moved")
	if err := os.Rename(o.Dir, moved); err != nil {
		t.Fatal(err)
	}
	o.Dir, o.Sets, b.runs = moved, []string{"figure-9"}, 0
	both := b.must(t, o)
	if page := pageOf(t, o); b.runs != 1 || both.Runs != summary.Runs+1 || !strings.Contains(page, "data:image/png") || strings.Contains(page, "label <b>") {
		t.Errorf("%d more runs gave a page of %d, or it lacks its images, or has a class's name as markup", b.runs, both.Runs)
	}
	o.Force = true
	b.must(t, o)
	if b.runs != 2 {
		t.Errorf("--force made %d runs", b.runs-1)
	}
}

func TestADamagedRecordIsMadeAgainWithItsReason(t *testing.T) {
	b, o := newBench(t), linearOnly(t, "figure-9")
	b.must(t, o)
	records, _ := filepath.Glob(filepath.Join(o.Dir, resultsDir, "*.json"))
	if err := os.Truncate(records[0], 100); err != nil {
		t.Fatal(err)
	}
	b.must(t, o)
	if b.runs != 2 || len(b.warnings) != 1 || !strings.Contains(b.warnings[0], records[0]) || !strings.Contains(b.warnings[0], "damaged") {
		t.Errorf("%d runs gave the warnings %q", b.runs, b.warnings)
	}
}

func TestImagesFromAServerLackOnlyTheirOrigins(t *testing.T) {
	b, o := newBench(t), linearOnly(t, "figure-9")
	b.remote = true
	b.must(t, o)
	if page := pageOf(t, o); !strings.Contains(page, "A poison image") || strings.Contains(page, "The clean image") {
		t.Error("the page should show the poison alone")
	}
}

func TestARefusalCostsOnlyItsCells(t *testing.T) {
	b, o := newBench(t), linearOnly(t, "table-9")
	b.hinder = func(spec experiment.Spec) error {
		if spec.Replace {
			return badInput("no room for <this>")
		}
		return nil
	}
	set := b.must(t, o).Sets[0]
	if rowOf(t, set, "Adding").Cells[0].Gap != nil || rowOf(t, set, "Replacing").Cells[0].Values != nil || !strings.Contains(pageOf(t, o), "no room for &lt;this&gt;") {
		t.Errorf("got %+v", set)
	}
	b.hinder = func(experiment.Spec) error { return badInput("no token") }
	if _, err := b.reproduce(t, linearOnly(t, "table-9")); !errors.Is(err, experiment.ErrBadInput) {
		t.Errorf("with nothing run, got %v", err)
	}
}

func TestFiguresShowTheirRuns(t *testing.T) {
	o := linearOnly(t, "figure-4", "figure-5", "figure-8")
	newBench(t).must(t, o)
	page := pageOf(t, o)
	// τ on the three points is known in closed form.
	if strings.Count(page, "<svg") != 5 || strings.Count(page, ": reached.") != 3 || !strings.Contains(page, "τ = 66.4%") || !strings.Contains(page, "τ = 50.9%") {
		t.Errorf("the page has %d charts, and %d regressions that reached their target", strings.Count(page, "<svg"), strings.Count(page, ": reached."))
	}
}

func TestBadOptionsTouchNothing(t *testing.T) {
	holding := func(name, text string) string {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return dir
	}
	for want, o := range map[string]Options{
		"quick, paper":        {Scale: "huge"},
		"table-1, table-2":    {Scale: quick, Sets: []string{"table-0"}},
		"--models cannot":     {Scale: quick, Models: []string{"vgg"}},
		"--attacks cannot":    {Scale: quick, Attacks: []string{"label-flip"}},
		"--seeds":             {Scale: quick, Seeds: -1},
		"not part of a repro": {Scale: quick, Dir: holding(runfolder.ReportFile, "mine")},
		"use a newer one":     {Scale: quick, Dir: holding(SummaryFile, `{"format": 99, "sets": 1}`)},
		"is damaged":          {Scale: quick, Dir: holding(SummaryFile, `{"format": 1`)},
	} {
		if o.Dir == "" {
			o.Dir = holding("notes", "")
		}
		_, err := Run(t.Context(), o, Runner{})
		if files, _ := os.ReadDir(o.Dir); !errors.Is(err, experiment.ErrBadInput) || !strings.Contains(err.Error(), want) || len(files) != 1 {
			t.Errorf("got %v and %d files, want %q", err, len(files), want)
		}
	}
}
