package table

import (
	"errors"
	"strings"

	"poisonlab/shared/advice"
)

// markNames are the values of Options.Decimal. The mark 0 is to be detected.
var markNames = map[string]byte{"": 0, "auto": 0, "point": point, ".": point, "comma": comma, ",": comma}

// chooseMarks settles the decimal mark of each field of numbers: by the format,
// the user's word, the column's own numbers, those of the other columns, or those
// of the training table.
func chooseMarks(g *grid, fields []field, o Options) error {
	given := markNames[strings.ToLower(o.Decimal)]
	points, commas := 0, 0
	for _, f := range fields {
		if f.numeric && !g.declared(f.column).Numeric {
			points += g.profiles[f.column].points.count
			commas += g.profiles[f.column].commas.count
		}
	}
	var problems []error
	anyComma := false
	for i := range fields {
		f := &fields[i]
		if !f.numeric {
			continue
		}
		p := &g.profiles[f.column]
		known := true
		switch {
		case g.declared(f.column).Numeric:
			f.mark = point
		case given != 0:
			f.mark = given
		case p.commas.count > p.points.count, p.points.count == 0 && commas > 0 && points == 0:
			f.mark = comma // cells with the rarer mark are then unreadable
		case p.points.count > 0, points > 0 && commas == 0:
			f.mark = point
		case p.doubtful.count == 0:
			f.mark, known = point, false
		case f.markKnown:
		case g.sheet.delimiter != ';' && commas == 0 && !strings.Contains(p.doubtful.cell, ","):
			f.mark = point // 1.234, and nothing hints at a country that groups with points
		default:
			problems = append(problems, g.doubtfulMark(f))
			continue
		}
		f.markKnown = known
		if p.doubtful.count > 0 && !strings.Contains(p.doubtful.cell, string(f.mark)) {
			value, _ := parseNumber(p.doubtful.cell, f.mark)
			g.notef("In %s, %s is read as %s.", g.cellName(p.doubtful.row, f.column), quote(p.doubtful.cell), formatNumber(value))
		}
		anyComma = anyComma || f.mark == comma
	}
	if anyComma {
		g.notef("Numbers have a decimal comma.")
	}
	return errors.Join(problems...)
}

func (g *grid) doubtfulMark(f *field) error {
	withPoint, withComma := advice.Set("decimal", "point"), advice.Set("decimal", "comma")
	likely := withPoint
	if g.sheet.delimiter == ';' { // which spreadsheets use where the comma is taken
		likely = withComma
	}
	cell := g.profiles[f.column].doubtful
	return fixable{g.errorf("%s: the mark in %s could be a decimal mark or stand between thousands; say which with %v or %v",
		g.cellName(cell.row, f.column), quote(cell.cell), withPoint, withComma), likely}
}
