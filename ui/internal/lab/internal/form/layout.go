package form

import (
	"slices"
	"strings"
	"sync"

	"poisonlab/shared/protocol"
)

// Section is a part of the form. Its More keys are folded away.
type Section struct {
	Title      string
	Main, More []string
}

// Sections arranges the keys of a Draft. A method's keys follow its choice, and the last
// Section takes any other that none names.
var Sections = sync.OnceValue(func() []Section {
	sections := []Section{
		{"What to do", []string{JobKind}, nil},
		{"Data and model", strings.Fields("data model hidden label test frozen"), slices.Concat(ownDataKeys[2:], strings.Fields(
			"limit test_limit normalize clean compare activation loss class_weight weight_decay intercept "+
				"trainer epochs batch_size learning_rate momentum schedule augment gradient_clip"))},
		{"Attack", strings.Fields("attack budget target eps_w clip sweep budgets repeats"), strings.Fields(
			"metric steps step_size target_scale target_budget target_steps repeat replace")},
		{"Defense", []string{"defense", Defenses}, nil},
		{"Job", strings.Fields("name device"), nil},
	}
	attack := &sections[2]
	defense := &sections[3]
	last := &sections[4]
	for _, field := range Fields() {
		switch {
		case slices.ContainsFunc(sections, func(s Section) bool { return slices.Contains(slices.Concat(s.Main, s.More), field.Key) }):
		case field.Of == "defense":
			defense.Main = append(defense.Main, field.Key)
		case field.Of != "":
			attack.More = append(attack.More, field.Key)
		default:
			last.More = append(last.More, field.Key)
		}
	}
	return sections
})

// Option is one value of a key that is chosen from a list.
type Option struct {
	Value string
	Words
}

// withoutFile says what an empty value means, for each key that takes an upload.
var withoutFile = map[string]string{"data": "", "target": "", "test": "Hold out part of the data", "clean": "Train one"}

// TakesFile reports whether an upload may be a key's value.
func TakesFile(key string) bool {
	_, takes := withoutFile[key]
	return takes
}

// Options lists what a server offers for a key, or nothing if the key is typed.
// The Draft's own value is always among them, so that the form never shows one
// thing and sends another.
func (d Draft) Options(key string, server protocol.Server, uploads []protocol.Upload) (options []Option) {
	add := func(value, title string) { options = append(options, Option{value, Words{Title: title}}) }
	describe := func(values []string) {
		for _, value := range values {
			options = append(options, Option{value, Describe(key, value)})
		}
	}
	switch choices := server.Choices[key]; {
	case key == JobKind:
		return jobKinds
	case key == Defenses:
		for _, name := range server.Choices["defense"] {
			options = append(options, Option{name, Words{Title: Describe("defense", name).Title}})
		}
		return options
	case key == "target" && d.Kind() == protocol.KindAudit:
		add("", "None: attack in several ways")
		describe(slices.DeleteFunc(slices.Clone(choices), func(value string) bool { return value == defaults[key] }))
	case key == "defense" && d.Kind() == protocol.KindCertify:
		describe(gates())
	case FieldOf(key).Kind == Optional:
		add("", "Default")
		add(Yes, "Yes")
		add(No, "No")
	case withoutFile[key] != "":
		add("", withoutFile[key])
	case choices == nil && !TakesFile(key):
		return nil
	default:
		if key != "data" && defaults[key] == "" {
			add("", "Default")
		}
		describe(choices)
	}
	for _, upload := range uploads {
		if TakesFile(key) {
			add(upload.ID, upload.Name)
		}
	}
	switch value := d.Value(key); {
	case slices.ContainsFunc(options, func(o Option) bool { return o.Value == value }):
	case strings.HasPrefix(value, protocol.UploadPrefix):
		add(value, "A file that is not among your uploads")
	case value == "given":
		add(value, "Given in the Spec")
	default:
		add(value, Describe(key, value).Title+" (not on this server)")
	}
	return options
}
