package table

import (
	"errors"
	"fmt"

	"poisonlab/shared/advice"
)

var (
	dropGaps    = advice.Set("missing", Drop)
	fillInGaps  = advice.Set("missing", Fill)
	skipBadRows = advice.Set("skip_bad_rows", true)
)

// tally accounts for every line that does not become a point. Each is in exactly
// one of skipped, unlabelled, dropped and bad.
type tally struct {
	*rowReader
	skipped                  map[lineKind]*skippedLines
	unlabelled, dropped, bad rowList

	gaps   []rowList // by column
	faults []*faultGroup
	groups map[faultKey]*faultGroup
	unseen occurrence
}

type skippedLines struct {
	rows  rowList
	first string
}

type faultKey struct {
	kind  lineKind
	field *field
}

// faultGroup is all the rows with one kind of fault.
type faultGroup struct {
	first fault
	rows  rowList
}

func newTally(r *rowReader) *tally {
	return &tally{rowReader: r, skipped: map[lineKind]*skippedLines{}, gaps: make([]rowList, len(r.names)), groups: map[faultKey]*faultGroup{}}
}

func (t *tally) count(l line, got reading) {
	switch {
	case got.notData:
		if t.skipped[l.kind] == nil {
			t.skipped[l.kind] = &skippedLines{first: l.lead}
		}
		t.skipped[l.kind].rows.add(l.row)
	case got.unlabelled:
		t.unlabelled.add(l.row)
		t.gaps[t.label.column].add(l.row)
	case got.faults != nil:
		t.bad.add(l.row)
	case got.dropped:
		t.dropped.add(l.row)
	}
	for _, f := range got.gaps {
		t.gaps[f.column].add(l.row)
	}
	for _, f := range got.faults {
		key := faultKey{f.kind, f.field}
		if t.groups[key] == nil {
			t.groups[key] = &faultGroup{first: f}
			t.faults = append(t.faults, t.groups[key])
		}
		t.groups[key].rows.add(l.row)
	}
}

// problems returns one for each kind of fault in each column, unless the options excuse it.
func (t *tally) problems(kept int, o Options) error {
	var problems []error
	if !o.SkipBadRows {
		for _, group := range t.faults {
			problems = append(problems, t.faultProblem(group))
		}
	}
	for column, rows := range t.gaps {
		if rows.count > 0 && o.Missing == Refuse {
			err := t.errorf("%s has %s (%v), which %v forbids", t.columnName(column), plural(rows.count, "gap"), rows, advice.Set("missing", Refuse))
			problems = append(problems, fixable{err, fillInGaps})
		}
	}
	switch {
	case problems != nil || kept > 0:
		return errors.Join(problems...)
	case t.dropped.count > 0:
		return fixable{t.errorf("every row has a gap, so %v leaves none", dropGaps), fillInGaps}
	case t.bad.count > 0:
		return t.errorf("no row can be read (%s)", t.faults[0].first.describe())
	case t.unlabelled.count > 0 && t.label.classes != nil:
		return fixable{t.errorf("no row has a label, so none can be scored; drop %v to hold out training rows instead", advice.Drop("test")), advice.Drop("test")}
	case t.unlabelled.count > 0:
		return t.errorf("no row has a label in %s; choose another with %v", t.columnName(t.label.column), advice.Key("label"))
	default:
		return t.errorf("the table has a header and no rows")
	}
}

func (t *tally) faultProblem(group *faultGroup) error {
	first, fix := group.first, skipBadRows
	others := ""
	if group.rows.count > 1 {
		others = fmt.Sprintf(" (%d in all: %v)", group.rows.count, group.rows)
	}
	remedy := advice.Sprintf("%s", first.remedy)
	switch f := first.field; {
	case f == nil, f.classes != nil:
	case f.label:
		remedy = advice.Sprintf("%v, or take each label as written with %v", remedy, advice.Add("categorical", f.reference()))
	default:
		ignore := advice.Add("ignore", f.reference())
		remedy = advice.Sprintf("%v, or use %v or %v", remedy, advice.Add("categorical", f.reference()), ignore)
		// Losing the column then costs less than losing the rows.
		if group.rows.count > fewRows && float64(group.rows.count) > mostMistakes*float64(t.rows) && len(t.fields) > 2 {
			fix = ignore
		}
	}
	return fixable{t.errorf("%s: %s%s; %v", first.place, first.what, others, remedy), fix}
}

// note reports the lines that were left out.
func (t *tally) note() {
	for _, skip := range []struct {
		kind lineKind
		noun string
	}{{lineEmpty, "empty row"}, {lineHeader, "repeated header"}, {lineRemark, "remark"}, {lineTotal, "total"}} {
		if lines := t.skipped[skip.kind]; lines != nil && lines.first == "" {
			t.notef("Skipped %s (%v).", plural(lines.rows.count, skip.noun), lines.rows)
		} else if lines != nil {
			t.notef("Skipped %s (%v), from %s.", plural(lines.rows.count, skip.noun), lines.rows, quote(lines.first))
		}
	}
	if t.unlabelled.count > 0 {
		t.notef("Left out %s without a label (%v).", plural(t.unlabelled.count, "row"), t.unlabelled)
	}
	if word := t.profiles[t.label.column].missing; word.count > 0 && !t.label.verbatim {
		t.notef("The label %s stands for none; make it a class with %v.", quote(word.cell), advice.Add("categorical", t.label.reference()))
	}
	if t.dropped.count > 0 {
		t.notef("Left out %s with gaps (%v); keep them with %v.", plural(t.dropped.count, "row"), t.dropped, fillInGaps)
	}
	if t.bad.count > 0 {
		first := t.faults[0].first
		t.notef("Left out %s that cannot be read (%v). In %s, %s.", plural(t.bad.count, "row"), t.bad, first.place, first.what)
	}
	for _, f := range t.fields {
		if word := t.profiles[f.column].placeholders; word.count > 0 && (f.numeric || f.truths) {
			t.notef("In %s, %s is taken for a gap, not for 0.", t.cellName(word.row, f.column), quote(word.cell))
		}
	}
	if t.ragged {
		t.notef("Some rows end early, so their last cells are taken for gaps.")
	}
	if t.unseen.count > 0 {
		t.notef("%s with a category that training lacks, such as %s in row %d, set none of its columns.", plural(t.unseen.count, "cell"), quote(t.unseen.cell), t.unseen.row)
	}
}
