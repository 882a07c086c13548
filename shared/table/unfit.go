package table

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"poisonlab/shared/advice"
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

var (
	// indexName is what pandas calls an index that it saved without a name.
	indexName = regexp.MustCompile(`^(Unnamed: 0(\.\d+)*|__index_level_\d+__)$`)
	// idName matches id, customer_id, PassengerId and userid, but not paid.
	idName = regexp.MustCompile(`(?i:(^|[ _.-])(uu|gu)?id($|[ _.-])|^(row|user|customer|client|patient|passenger|sample)id$)|\p{Ll}I[dD]$`)
	// serialName matches RowNumber and "Serial No.", but also education_num.
	serialName = regexp.MustCompile(`(?i)(num|number|nbr|(^|[ _.-])(no|nr|index|idx|key|code|row|level_0))\.?$`)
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

// unfitWholes judges whole numbers. Their values were counted only if the
// column's name or place is an id's.
func (f *field) unfitWholes(g *grid, values int, leftmost bool) string {
	p := &g.profiles[f.column]
	unique := values == p.numbers
	nearlyUnique := values > fewValues && 10*values >= 9*p.numbers // merged exports repeat a few
	switch {
	case idName.MatchString(f.name) && (values > fewValues || unique && values > 2):
		return asIDs
	case p.numbers >= fewRows && p.jumps == 0 && (leftmost || p.least == 0 || p.least == 1):
		return asRowNumbers
	case serialName.MatchString(f.name) && nearlyUnique:
		return asIDs
	case leftmost && unique && values > fewValues && p.most-p.least < 2*float64(values):
		// Row numbers after a shuffle or a split. Were n measurements drawn from 2n
		// values, the chance that none recurs would be below exp(−n/4).
		return asRowNumbers
	case idName.MatchString(f.name), g.header == nil && nearlyUnique:
		g.notef("Used %s as a number; if it is an id, add %v.", g.columnName(f.column), advice.Add("ignore", f.reference()))
	}
	return ""
}

func (f *field) leaveOut(g *grid) {
	p := &g.profiles[f.column]
	keep := advice.Add("include", f.reference())
	column := g.columnName(f.column)
	if f.name == "" {
		column = "the unnamed first column"
	}
	switch {
	case f.reason == asEmpty:
		if f.name != "" {
			g.notef("Left out %s, which is empty.", column)
		}
	case f.categories == nil:
		f.width = 1
		g.notef("Left out %s, as %s; keep it with %v.", column, f.reason, keep)
	case f.categories.len() > maxCategories:
		g.notef("Left out %s, as %s: it has over %d different values, such as %s.", column, f.reason, maxCategories, quote(p.texts.cell))
	default:
		f.categories.finish()
		f.width = len(f.categories.names)
		g.notef("Left out %s, as %s: it has %d different values, such as %s; keep them as categories with %v.",
			column, f.reason, f.categories.len(), quote(p.texts.cell), keep)
	}
	f.ignored = true
	f.numeric, f.truths, f.categories = false, false, nil
}

func (g *grid) noFeatures(fields []field) error {
	var texts, others []string
	for _, f := range fields {
		if f.reason == asText {
			texts = append(texts, g.columnName(f.column))
		} else if f.width > 0 {
			others = append(others, f.reference())
		}
	}
	switch {
	case texts != nil:
		return g.errorf("there is no feature but free text, in %s, and a model needs numbers. Turn the text into word counts first, "+
			"with scikit-learn's dump_svmlight_file(CountVectorizer().fit_transform(texts), LabelEncoder().fit_transform(labels), \"counts.svm\"), "+
			"or into embeddings, saved with np.savez(\"embeddings.npz\", x=vectors, y=labels), and give that file to %v",
			strings.Join(texts, " and "), advice.Key("data"))
	case others != nil:
		return g.errorf("no column is left to use as a feature, but for ids and row numbers; keep those with %v", advice.Add("include", others...))
	default:
		return g.errorf("no column is left to use as a feature")
	}
}
