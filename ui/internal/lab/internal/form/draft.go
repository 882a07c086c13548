package form

import (
	"cmp"
	"encoding/json"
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
	"model": "linear", "attack": "gc", "defense": "none",
	"target": "auto", "normalize": "auto", "loss": "auto", "trainer": "auto", "solver": "auto", "metric": "auto", "device": "auto",
}

// Value returns a key's text, or the choice that stands in its absence.
func (d Draft) Value(key string) string { return cmp.Or(d[key], defaults[key]) }

// IsSweep reports whether the Draft asks for several runs.
func (d Draft) IsSweep() bool { return d[Sweep] == Yes }

// Applies reports whether a key has a meaning, given the others. One that has
// none is neither shown nor sent, but keeps its text in case it returns.
func (d Draft) Applies(key string) bool {
	attack, network := d.Value("attack"), d.Value("model") != "linear"
	if slices.Contains(ownDataKeys, key) {
		return strings.HasPrefix(d["data"], protocol.UploadPrefix)
	}
	targeted := experiment.Describe("attack", attack).Targeted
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
		return d.IsSweep()
	case "epochs", "batch_size", "learning_rate", "momentum", "schedule", "augment", "gradient_clip":
		return network || !slices.Contains([]string{"auto", "converged"}, d.Value("trainer"))
	default:
		return FieldOf(key).Kind != Raw || d[key] != ""
	}
}

// Spec reads the Draft. An error in one field is a *Mistake.
func (d Draft) Spec() (experiment.Spec, error) {
	values := map[string]any{}
	for _, field := range Fields() {
		if text := strings.TrimSpace(d[field.Key]); text != "" && d.Applies(field.Key) {
			var err error
			if values[field.Key], err = field.parse(text); err != nil {
				return experiment.Spec{}, err
			}
		}
	}
	text, err := json.Marshal(values)
	if err != nil {
		return experiment.Spec{}, err
	}
	return experiment.ParseSpec(text)
}

// Request reads the Draft as a sweep. A single run has no Budgets.
func (d Draft) Request() (request protocol.SweepRequest, err error) {
	if request.Spec, err = d.Spec(); err != nil || !d.IsSweep() {
		return request, err
	}
	mistake := &Mistake{Budgets, "give percentages with commas between them, such as 1, 2.5, 10"}
	for _, text := range splitList(d[Budgets], ",; %") {
		budget, err := parsePercent(text)
		if err != nil || budget <= 0 {
			return request, mistake
		}
		request.Budgets = append(request.Budgets, budget)
	}
	if request.Budgets == nil {
		return request, mistake
	}
	slices.Sort(request.Budgets)
	request.Budgets = slices.Compact(request.Budgets)
	if request.Repeats, err = strconv.Atoi(cmp.Or(strings.TrimSpace(d[Repeats]), "1")); err != nil || request.Repeats < 1 {
		return request, &Mistake{Repeats, "give a whole number, 1 or more"}
	}
	return request, nil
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

// Resolver fills in a Spec's defaults, as a server does.
type Resolver func(spec experiment.Spec, then func(experiment.Spec, error))

// Shorten finds a Draft for a resolved Spec that leaves out the defaults, so that
// they follow when something else is changed. If it cannot, it keeps every key.
func Shorten(spec experiment.Spec, resolve Resolver, then func(Draft)) {
	whole, short := Of(spec), Draft{}
	for _, key := range append([]string{"name", "data", "model", "attack", "defense", "budget", "clip", "frozen"}, ownDataKeys...) {
		short.Set(key, whole[key])
	}
	var try func()
	try = func() {
		candidate, err := short.Spec()
		if err != nil {
			then(whole)
			return
		}
		resolve(candidate, func(resolved experiment.Spec, err error) {
			// One key at a time, since each can change the defaults of those after it.
			got := Of(resolved)
			i := slices.IndexFunc(Fields(), func(f Field) bool { return got[f.Key] != whole[f.Key] && whole.Applies(f.Key) })
			switch {
			case err == nil && i < 0:
				then(short)
			case err != nil || short[Fields()[i].Key] == whole[Fields()[i].Key]:
				then(whole)
			default:
				short[Fields()[i].Key] = whole[Fields()[i].Key]
				try()
			}
		})
	}
	try()
}

// ShortenSweep is Shorten for the Specs of a sweep, in rising order of budget.
func ShortenSweep(specs []experiment.Spec, resolve Resolver, then func(Draft)) {
	var budgets []string
	base := specs[0]
	for _, spec := range specs {
		budgets = append(budgets, Of(spec)["budget"])
	}
	budgets = slices.Compact(budgets)
	if base.TargetBudget != nil && *base.TargetBudget > 0 {
		base.Budget, base.TargetBudget = base.TargetBudget, nil
	}
	Shorten(base, resolve, func(d Draft) {
		d[Sweep], d[Budgets] = Yes, strings.Join(budgets, ", ")
		if repeats := len(specs) / len(budgets); repeats > 1 {
			d[Repeats] = strconv.Itoa(repeats)
		}
		then(d)
	})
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
