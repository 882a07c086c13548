package table

import (
	"regexp"

	"poisonlab/shared/advice"
)

var (
	// indexName is what pandas calls an index that it saved without a name.
	indexName = regexp.MustCompile(`^(Unnamed: 0(\.\d+)*|__index_level_\d+__)$`)
	// idName matches id, customer_id, PassengerId and userid, but not paid.
	idName = regexp.MustCompile(`(?i:(^|[ _.-])(uu|gu)?id($|[ _.-])|^(row|user|customer|client|patient|passenger|sample)id$)|\p{Ll}I[dD]$`)
	// serialName matches RowNumber and "Serial No.", but also education_num.
	serialName = regexp.MustCompile(`(?i)(num|number|nbr|(^|[ _.-])(no|nr|index|idx|key|code|row|level_0))\.?$`)
)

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
