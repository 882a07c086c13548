package form

import (
	"cmp"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// Draft is the form's text, by key. What is empty asks for its default.
type Draft map[string]string

// The keys of a Draft that make it a sweep.
const (
	Sweep   = "sweep" // a Switch
	Budgets = "budgets"
	Repeats = "repeats"
)

// ownDataKeys say how to read an upload.
var ownDataKeys = func() []string {
	keys := []string{"label", "test"}
	for field := range reflect.TypeFor[experiment.DataOptions]().Fields() {
		key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		keys = append(keys, key)
	}
	return keys
}()

// defaults has the choices that do not depend on any other key.
var defaults = map[string]string{
	JobKind: "run", "model": "linear", "attack": "gc", "defense": "none",
	"target": "auto", "normalize": "auto", "loss": "auto", "trainer": "auto", "solver": "auto", "metric": "auto", "device": "auto",
}

// Value returns a key's text, or the choice that stands in its absence.
func (d Draft) Value(key string) string {
	switch kind := protocol.Kind(d[JobKind]); {
	case kind == protocol.KindAudit && key == "target":
		return d[key]
	case kind == protocol.KindCertify && key == "defense" && !slices.Contains(gates(), d[key]):
		return gates()[0]
	default:
		return cmp.Or(d[key], defaults[key])
	}
}

// IsSweep reports whether the Draft asks for several runs.
func (d Draft) IsSweep() bool { return d[Sweep] == Yes && d.Kind() == protocol.KindRun }

// Applies reports whether a key has a meaning, given the others. One that has
// none is neither shown nor sent, but keeps its text in case it returns.
func (d Draft) Applies(key string) bool {
	attack := d.Value("attack")
	network := d.Value("model") != "linear"
	if !d.kindTakes(key) {
		return false
	}
	if slices.Contains(ownDataKeys, key) {
		return d.HasUpload()
	}
	targeted := d.Kind() == protocol.KindAudit || experiment.Describe("attack", attack).Targeted
	if of := FieldOf(key).Of; of != "" {
		return (of != "target" || targeted) && slices.Contains(experiment.Describe(of, d.Value(of)).Keys, key)
	}
	switch key {
	case "target", "target_scale", "target_budget", "target_steps":
		return targeted
	case "frozen":
		return network
	case "hidden", "activation":
		return d.Value("model") == "mlp"
	case "compare":
		return d["clean"] != ""
	case "intercept":
		return !network
	case Budgets, Repeats:
		return d.IsSweep() || d.Kind() == protocol.KindAudit
	case "epochs", "batch_size", "learning_rate", "momentum", "schedule", "augment", "gradient_clip":
		return network || !slices.Contains([]string{"auto", "converged"}, d.Value("trainer"))
	default:
		// A key that only a file can give is shown once a copied job has brought it.
		return FieldOf(key).Kind != Raw || d[key] != ""
	}
}

// Spec reads the Draft. An error in one field is a *Mistake.
func (d Draft) Spec() (experiment.Spec, error) {
	values := map[string]any{}
	for _, field := range Fields() {
		if text := strings.TrimSpace(d[field.Key]); text != "" && d.Applies(field.Key) {
			var err error
			values[field.Key], err = field.parse(text)
			if err != nil {
				return experiment.Spec{}, err
			}
		}
	}
	if d.Kind() == protocol.KindCertify {
		values["defense"] = d.Value("defense")
	}
	text, err := json.Marshal(values)
	if err != nil {
		return experiment.Spec{}, err
	}
	return experiment.ParseSpec(text)
}

// Request reads the Draft as a sweep. A single run has no Budgets.
func (d Draft) Request() (request protocol.SweepRequest, err error) {
	request.Spec, err = d.Spec()
	if err != nil || !d.IsSweep() {
		return request, err
	}
	request.Budgets, err = d.budgets()
	if err != nil {
		return request, err
	}
	request.Repeats, err = strconv.Atoi(cmp.Or(strings.TrimSpace(d[Repeats]), "1"))
	if err != nil || request.Repeats < 1 {
		return request, &Mistake{Repeats, "give a whole number, 1 or more"}
	}
	return request, nil
}

// budgets reads at least one, and puts them in rising order.
func (d Draft) budgets() (budgets []experiment.Share, err error) {
	mistake := &Mistake{Budgets, "give percentages with commas between them, such as 1, 2.5, 10"}
	for _, text := range splitNumbers(d[Budgets]) {
		budget, err := parsePercent(text)
		if err != nil || budget <= 0 {
			return nil, mistake
		}
		budgets = append(budgets, budget)
	}
	if budgets == nil {
		return nil, mistake
	}
	slices.Sort(budgets)
	return slices.Compact(budgets), nil
}

// CheckSweep refuses a sweep with more jobs than a token may have, as the server would.
func CheckSweep(sweep protocol.SweepRequest, limits protocol.Limits) error {
	if jobs := len(sweep.Budgets) * sweep.Repeats; limits.ActiveJobs > 0 && jobs > limits.ActiveJobs {
		return fmt.Errorf("the sweep has %d jobs, and this token may have %d unfinished: use fewer budgets or repeats", jobs, limits.ActiveJobs)
	}
	return nil
}

// Of writes out every key that a Spec has.
func Of(spec experiment.Spec) Draft {
	draft := Draft{}
	for _, key := range experiment.Keys() {
		value := key.Get(spec)
		// Only a NaN fails to encode, and that cannot have come as JSON.
		text, err := json.Marshal(value)
		// The seed is shown even when it is 0, as it is in a Spec's JSON.
		given := !reflect.ValueOf(value).IsZero() || key.Name == "seed"
		if err == nil && given && key.Name != "format" {
			draft[key.Name] = FieldOf(key.Name).write(text)
		}
	}
	return draft
}

// Set changes one key's text.
func (d Draft) Set(key, text string) {
	d[key] = text
	if text == "" || text == defaults[key] {
		delete(d, key)
	}
}

const draftFormat = 1

type storedDraft struct {
	Format int   `json:"format"`
	Draft  Draft `json:"draft"`
}

// Encode returns the text in which a Draft outlasts a reload.
func (d Draft) Encode() string {
	text, _ := json.Marshal(storedDraft{draftFormat, d}) // strings always encode
	return string(text)
}

// Decode undoes Encode. It returns nil for text of any other format.
func Decode(text string) Draft {
	var stored storedDraft
	if json.Unmarshal([]byte(text), &stored) != nil || stored.Format != draftFormat {
		return nil
	}
	return stored.Draft
}
