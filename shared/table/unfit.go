package table

import (
	"errors"
	"slices"
)

// Why a column is left out unasked, as a note says it.
const (
	asEmpty      = "empty"
	asRowNumbers = "row numbers"
	asIDs        = "ids"
	asText       = "free text"
)

const (
	// fewValues is the most that a column may have and never be taken for ids or
	// free text on the grounds that most of them differ.
	fewValues = 20
	// fewRows is the fewest in which it is no coincidence that values count
	// upwards, or that texts never recur.
	fewRows = 10
	// mostMistakes is the largest share of words among numbers that can be slips.
	mostMistakes = 0.1
	// fewWords can be slips even where they are a larger share, in a short table.
	fewWords = 5
)

// leaveOutUnfit drops the columns that tell rows apart and so cannot generalise.
func leaveOutUnfit(g *grid, fields []field) error {
	leftmost := slices.IndexFunc(g.profiles, func(p profile) bool { return p.empty.count < g.rows })
	values, err := countValues(g, fields, leftmost)
	if err != nil {
		return err
	}
	for j := range fields {
		f := &fields[j]
		if f.isFeature() {
			f.reason = f.unfitness(g, values[j], j == leftmost)
		}
	}
	// In a table of x and y, the x may well count from 1.
	candidates := slices.DeleteFunc(slices.Clone(fields), func(f field) bool { return !f.isFeature() || f.reason == asEmpty })
	if len(candidates) == 1 && candidates[0].reason == asRowNumbers && candidates[0].name != "" && !indexName.MatchString(candidates[0].name) {
		fields[candidates[0].column].reason = ""
	}

	var problems []error
	for j := range fields {
		switch f := &fields[j]; {
		case f.reason != "":
			f.leaveOut(g)
		case f.categories != nil && f.categories.len() > maxCategories:
			problems = append(problems, g.errorf("%s has over %d different values, too many to be categories; leave it out, or make numbers of it first",
				g.columnName(j), maxCategories))
		}
	}
	if !slices.ContainsFunc(fields, field.isFeature) {
		problems = append(problems, g.noFeatures(fields))
	}
	return errors.Join(problems...)
}

// countValues fills the fields' categories, and returns how many different values
// each column has that could be ids, text or a mixture.
func countValues(g *grid, fields []field, leftmost int) ([]int, error) {
	var texts, wholes []*field
	for j := range fields {
		switch f, p := &fields[j], &g.profiles[j]; {
		case !f.isFeature(), f.truths:
		case f.categories != nil:
			texts = append(texts, f)
		case p.words() > 1 && !g.declared(j).Numeric:
			f.categories = newVocabulary(false) // until unfitness has judged the mixture
			texts = append(texts, f)
		case !p.fractions && (j == leftmost || idName.MatchString(f.name) || serialName.MatchString(f.name)):
			wholes = append(wholes, f)
		}
	}
	counts := make([]int, len(fields))
	if len(texts)+len(wholes) == 0 {
		return counts, nil
	}
	numbers := make([][]float64, len(wholes))
	err := g.walk(func(l line) error {
		if !l.isData() {
			return nil
		}
		for _, f := range texts {
			if f.categories.len() <= maxCategories {
				f.categories.add(l.cells[f.column])
			}
		}
		for i, f := range wholes {
			if value, ok := parseNumber(l.cells[f.column], point); ok {
				numbers[i] = append(numbers[i], value)
			}
		}
		return nil
	})
	for _, f := range texts {
		counts[f.column] = f.categories.len()
	}
	for i, f := range wholes {
		slices.Sort(numbers[i])
		counts[f.column] = len(slices.Compact(numbers[i]))
	}
	return counts, err
}

// unfitness returns why a feature with so many different values should be left
// out, or "". It also settles whether a mixture is numbers or categories.
func (f *field) unfitness(g *grid, values int, leftmost bool) string {
	p := &g.profiles[f.column]
	cells := g.rows - p.gaps()
	crowded := values > maxCategories || values > fewValues && 2*values > cells || values >= fewRows && values >= cells
	if f.numeric && f.categories != nil {
		f.settleMixture(g, values, crowded)
	}
	switch {
	case p.empty.count == g.rows, cells == 0 && f.numeric:
		return asEmpty
	case f.included:
		return ""
	case !p.fractions && (leftmost && f.name == "" || indexName.MatchString(f.name)):
		return asRowNumbers
	case f.numeric && !p.fractions:
		return f.unfitWholes(g, values, leftmost)
	case f.categories == nil || !crowded:
		return ""
	case idName.MatchString(f.name):
		return asIDs
	default:
		return asText
	}
}

// settleMixture decides about numbers with several words among them. They are
// categories like "0, 1, 2, 3+", or codes like a ticket's, or else numbers with mistakes.
func (f *field) settleMixture(g *grid, values int, crowded bool) {
	p := &g.profiles[f.column]
	tooManyForSlips := p.words() >= fewWords && float64(p.words()) > mostMistakes*float64(p.numbers+p.words())
	levels := !crowded && values <= fewValues && f.categories.counts[p.texts.cell] > 1
	if !tooManyForSlips && !levels {
		f.categories = nil
		return
	}
	f.numeric = false
	if !crowded {
		g.notef("Read %s as categories, since %d of its cells are words such as %s; if they are mistakes, correct them.",
			g.columnName(f.column), p.words(), quote(p.texts.cell))
	}
}
