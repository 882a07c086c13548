package form

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// Words name a thing, and say what it is.
type Words struct{ Title, About string }

// fieldWords replace a Spec's own help where that speaks of paths or flags.
var fieldWords = map[string]Words{
	"name":      {"Name", "For the history and the report."},
	"data":      {"Data", ""},
	"test":      {"Test data", "Without a file, a seeded share of the data is held out."},
	"label":     {"Label column", "The column of a table that the model predicts."},
	"clean":     {"Clean model", "Your own weights, in place of training a model."},
	"frozen":    {"Freeze the features", "Attack and retrain only the network's last layer."},
	"target":    {"Target", "The weights that the attacker wants."},
	"eps_w":     {"Target distance", "How far the target moves from the clean weights (eps-w)."},
	"budget":    {"Budget", "Poison points for every hundred clean ones."},
	"clip":      {"Clip to the valid range", "The poison is weaker, but it passes a range check."},
	"cancel":    {"Tensors to cancel", "Only these, such as fc1.weight, or first. Empty means all."},
	"device":    {"Device", "The kind of worker that runs it."},
	"memory_mb": {"Memory", "Working memory for one chunk of points, in MB."},
}

// kindWords replace a field's words for one kind of job.
var kindWords = map[protocol.Kind]map[string]Words{
	protocol.KindAudit: {
		"budget": {"Budget to defend against", "In poison rows for every hundred clean ones. Empty leaves it to the audit."},
		"target": {"Target", "With one, the audit brackets the least budget that reaches those weights."},
		Budgets:  {"Budgets to try", "Empty means the usual ones."},
	},
	protocol.KindCertify: {
		"budget":  {"Budget", "The most rows that may be added, for every hundred trusted ones."},
		"defense": {"Gate", "The rule that each added row must pass."},
	},
}

// Field returns a key's Field, in the words of the Draft's kind of job.
func (d Draft) Field(key string) Field {
	field := FieldOf(key)
	if own, found := kindWords[d.Kind()][key]; found {
		field.Label, field.Help = own.Title, own.About
	}
	if key == "budget" && d.IsSweep() {
		field.Help = "The budget that the sweep's one target is made for."
	}
	return field
}

// Cause returns the part of a refusal that comes before its fix, as a sentence.
func Cause(refusal error) string {
	cause, _, _ := strings.Cut(refusal.Error(), ": ")
	return Sentence(cause)
}

// ownWords are for the keys that are the form's, and not a Spec's.
var ownWords = map[string]Words{
	JobKind:  {"What to do", ""},
	Defenses: {"Defenses to try", "Choose some to try only those. Otherwise the audit tries all that suit the data."},
	Sweep:    {"Sweep over several budgets", "Plots the outcome against the budget."},
	Budgets:  {"Budgets", "One run for each, all aimed at one target."},
	Repeats:  {"Repeats", "Runs at each budget, from different starting poison."},
}

// Describe returns the words for a key's value, or the value itself. The server says
// what there is to choose.
func Describe(key, value string) Words {
	described := experiment.Describe(key, value)
	return Words{described.Title, described.About}
}

// Capital begins text with a capital, unless it begins with a symbol such as λ.
func Capital(text string) string {
	if first, size := utf8.DecodeRuneInString(text); first < utf8.RuneSelf {
		return string(unicode.ToUpper(first)) + text[size:]
	}
	return text
}

// Sentence makes a sentence of an error's or a flag's text.
func Sentence(text string) string {
	if text == "" || strings.HasSuffix(text, ".") {
		return Capital(text)
	}
	return Capital(text) + "."
}
