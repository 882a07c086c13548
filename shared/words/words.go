// Package words says what a Result's figures mean. The terminal, the reports, the lab
// and the lessons choose among its facts and lay them out, and word none of their own.
package words

import (
	"strings"

	"poisonlab/shared/experiment"
)

// Fact is a named value, with an optional gloss.
type Fact struct{ Label, Value, Note string }

// Of returns one fact of a Result, which may be that of a job still running. If the
// figure is not measured, the Value is empty. The keys are those of the tables in
// scores.go and facts.go.
func Of(r *experiment.Result, key string) Fact {
	for _, table := range []map[string]func(*experiment.Result) Fact{scoreFacts, runFacts} {
		if word, found := table[key]; found {
			return word(r)
		}
	}
	return Fact{Label: key}
}

// Facts returns those of the facts that the Result measured.
func Facts(r *experiment.Result, keys ...string) (facts []Fact) {
	for _, key := range keys {
		if fact := Of(r, key); fact.Value != "" {
			facts = append(facts, fact)
		}
	}
	return facts
}

// Verdict writes a verdict as a heading.
func Verdict(verdict experiment.Verdict) string {
	text := strings.ReplaceAll(string(verdict), "-", " ")
	if text == "" {
		return ""
	}
	return strings.ToUpper(text[:1]) + text[1:]
}

// DataName is a named set's title, or a file's name without its folders, which mean
// nothing to a reader.
func DataName(spec experiment.Spec) string {
	title := strings.TrimRight(experiment.Describe("data", spec.Data).Title, `/\`)
	return title[strings.LastIndexAny(title, `/\`)+1:]
}

func pick(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}
