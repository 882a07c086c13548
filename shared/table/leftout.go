package table

import (
	"strings"

	"poisonlab/shared/advice"
)

// leaveOut ignores a field that has a reason, and says how to keep it.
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

// noFeatures explains a table in which nothing is left to learn from.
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
