package reproduce

import (
	"cmp"
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"

	"poisonlab/native/internal/specflag"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/words"
)

// planner knows which runs exist, which are wanted, and why others are not.
type planner struct {
	Options
	scale scale
	store *recordStore
	// shown names the sets on the page: those asked for now, or before.
	shown []string

	commands map[string]string // by key, since they are slow to word
	refused  map[string]string // reasons, by key
	refusal  error             // the latest
	begun    int               // how many runs were handed to the Runner

	// Each drawing makes these anew.
	wanted []job
	used   map[string]*record
}

func newPlanner(o Options) (*planner, error) {
	if err := o.Check(); err != nil {
		return nil, err
	}
	if len(o.Sets) == 0 {
		o.Sets = Names()
	}
	earlier, err := earlierSets(o.Dir)
	p := &planner{
		Options: o, scale: scaleNamed(o.Scale), shown: slices.Concat(earlier, o.Sets),
		commands: map[string]string{}, refused: map[string]string{},
		store: newRecordStore(o.Dir),
	}
	p.MaxBudget = cmp.Or(o.MaxBudget, usualMaxBudget)
	return p, err
}

// specOf returns the Spec to run.
func (p *planner) specOf(j job) experiment.Spec {
	j.Device = p.Device
	if j.TargetIsFile() {
		j.Target = filepath.Join(p.Dir, j.Target)
	}
	return j.Spec
}

// commandOf returns the line that makes one run by itself.
func (p *planner) commandOf(j job) string {
	spec := p.specOf(j)
	spec.Device = ""
	if flags, complete := words.Flags(spec); complete {
		return "poisonlab run " + flags.String()
	}
	text, _ := json.Marshal(spec) // its key was made from the same
	return specflag.Shell("echo", string(text)) + " | poisonlab run -"
}

// trial is one victim and one seed, within a set.
type trial struct {
	*section
	victim *victim
	seed   uint64
	// gap says why the latest job has no result, and command is that job's.
	gap     *Gap
	command string
}

// Gap is the reason that something was not run.
type Gap struct {
	Reason string `json:"reason"`
	// Command fills the gap.
	Command string `json:"command"`
}

// get returns a job's record. If there is none, it asks for the job if it may.
func (t *trial) get(j job) *record {
	j, err := t.complete(j)
	if err != nil {
		return t.lack("Refused: "+err.Error()+".", j)
	}
	if t.commands[j.key] == "" {
		t.commands[j.key] = t.commandOf(j)
	}
	t.command = t.commands[j.key]
	obstacle := t.obstacle(j)
	if r := t.store.find(j); r != nil && (r.fresh || !t.Force || obstacle != "") {
		t.used[j.key] = r
		return r
	}
	if obstacle != "" {
		return t.lack(obstacle, j)
	}
	if i := slices.IndexFunc(t.wanted, func(other job) bool { return other.key == j.key }); i >= 0 {
		t.wanted[i].keep = t.wanted[i].keep || j.keep
	} else {
		t.wanted = append(t.wanted, j)
	}
	return t.lack("The command has not reached it yet.", j)
}

// obstacle says why a job is not to be run, or is empty.
func (t *trial) obstacle(j job) string {
	leftOut := func(chosen []string, name string) bool { return len(chosen) > 0 && !slices.Contains(chosen, name) }
	switch {
	case t.needsGPU(j) && !t.GPU && !slices.Contains(t.Models, j.Model):
		return "It needs a GPU."
	case leftOut(t.Sets, t.Name), leftOut(t.Models, j.Model), leftOut(t.Attacks, j.attack()):
		return "It was not asked for."
	case slices.Contains(t.Absent, j.Data):
		return "No copy of " + j.Data + " was found: give --data-dir, or run poisonlab data fetch " + j.Data + "."
	case float64(*j.Budget) > t.MaxBudget:
		return "Its budget, " + figure.Budget(*j.Budget) + ", is above --max-budget."
	case t.refused[j.key] != "":
		return "Refused: " + t.refused[j.key] + "."
	default:
		return ""
	}
}

func (t *trial) needsGPU(j job) bool { return slices.Contains(t.victim.slow, j.attack()) }

func (t *trial) lack(reason string, j job) *record {
	words := append(t.commandFor(t.Name), "--models", j.Model)
	if t.needsGPU(j) {
		words[0] = "poisonlab-cuda"
	}
	if budget := float64(*j.Budget); budget > usualMaxBudget {
		words = append(words, "--max-budget", fmt.Sprintf("%.0f", budget+1))
	}
	t.gap = &Gap{reason, specflag.Shell(words...)}
	return nil
}

// commandFor returns the words that add a set to this page.
func (p *planner) commandFor(name string) []string {
	words := []string{"poisonlab", "reproduce", name, "--scale", p.Scale, "--out", p.Dir}
	if p.Seeds != 0 {
		words = append(words, "--seeds", strconv.Itoa(p.Seeds))
	}
	return words
}
