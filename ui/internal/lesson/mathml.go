package lesson

import (
	"html"
	"strconv"
	"strings"
	"unicode"

	"poisonlab/shared/chart"
	"poisonlab/ui/internal/view"
)

// row is MathML for its parts in turn. A part is an element, or symbols with
// spaces between them.
func row(parts ...string) string {
	var b strings.Builder
	for _, part := range parts {
		if strings.HasPrefix(part, "<m") {
			b.WriteString(part)
			continue
		}
		for symbol := range strings.FieldsSeq(part) {
			open, shut := `<mo stretchy="false">`, "</mo>"
			if unicode.IsLetter([]rune(symbol)[0]) {
				open, shut = "<mi>", "</mi>"
			}
			b.WriteString(open + html.EscapeString(symbol) + shut)
		}
	}
	return "<mrow>" + b.String() + "</mrow>"
}

func fraction(above, below string) string { return "<mfrac>" + row(above) + row(below) + "</mfrac>" }

func under(operator, below string) string {
	return `<munder><mo movablelimits="false">` + operator + "</mo>" + row(below) + "</munder>"
}

func inWords(text string) string { return "<mtext>" + html.EscapeString(text) + "</mtext>" }

// today is a number of the present experiment, which the styles pick out.
func today(x float64) string { return `<mn class="today">` + chart.Number(x) + "</mn>" }

func count(n int) string { return `<mn class="today">` + strconv.Itoa(n) + "</mn>" }

// formulas sets equations side by side, to wrap as the width allows.
func formulas(equations ...string) view.Markup {
	const open = `<math displaystyle="true">`
	return view.Markup("<div>" + open + strings.Join(equations, "</math>"+open) + "</math></div>")
}

// compared is the sign between two numbers.
func compared(a, b float64) string {
	if a < b {
		return "<"
	}
	return "≥"
}
