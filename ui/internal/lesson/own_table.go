package lesson

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/chart"
	"poisonlab/shared/dataset"
	"poisonlab/ui/internal/view"
)

// samplePoints is the size of the built-in sample.
const samplePoints = 400

// tableFigure shows the clean points at once, and the poison when there is an attempt.
func tableFigure(sc *scene, a *attempt) *figure {
	f := &figure{key: "table", title: "Two of the columns", caption: "A built-in sample with ten features stands in until you bring a table."}
	u := sc.table
	if u == nil {
		u = &upload{data: dataset.Synthetic("gaussian", sc.seed()), up: 1}
		train := &u.data.Train
		train.Values, train.Labels = train.Values[:samplePoints*train.Width], train.Labels[:samplePoints]
	} else {
		f.title, f.caption = u.name, ""
		for _, note := range u.data.Source.Notes {
			f.caption += inMenus(advice.Text{Plain: strings.TrimSuffix(note, "."), Advice: u.data.Source.Advice}) + ". "
		}
	}
	if a == nil {
		f.scatter(u.data, dataset.Points{}, u.across, u.up)
	} else {
		f.scatter(a.Data, a.Poison, u.across, u.up)
	}
	return f
}

// menuNames are this page's controls for the keys that a table's messages point to.
var menuNames = map[string]string{"label": "the Label menu", "ignore": "the Leave out menu", "budget": "the budget"}

// forReader is an error with its advice in this page's words.
func forReader(err error) error {
	return errors.New(inMenus(advice.Text{Plain: err.Error(), Advice: advice.Of(err)}))
}

// inMenus words a sentence's advice for this page, where it has a menu for it.
func inMenus(text advice.Text) string {
	return text.Reword(func(a advice.Advice) string {
		name := menuNames[a[0].Key]
		switch {
		case name == "" || len(a) > 1:
			return "the command line’s " + a.String()
		case a[0].Value != "":
			return name + " (" + a[0].Value + ")"
		default:
			return name
		}
	})
}

func tableMenus(sc *scene, u *upload) {
	menu := func(key, label, value string, options []view.Option, do func(string)) {
		sc.command(view.Control{Widget: view.Menu, Key: key, Label: label, Value: value, Options: options}, func(chosen string) {
			if slices.ContainsFunc(options, func(o view.Option) bool { return o.Value == chosen }) {
				do(chosen)
			}
		})
	}
	reading := func(key, label, otherwise string, field *string) {
		menu(key, label, cmp.Or(*field, "-"), append([]view.Option{{Value: "-", Label: otherwise}}, u.columns...), func(chosen string) {
			*field = strings.TrimPrefix(chosen, "-")
			sc.readTable()
		})
	}
	axis := func(key, label string, field *int) {
		menu(key, label, strconv.Itoa(*field), menuOf(u.data.Columns, 0), func(chosen string) { *field = int(decode(chosen)[0]) })
	}
	if u.columns != nil {
		reading("label", "Label", "Automatic", &u.label)
		reading("ignore", "Leave out", "Nothing", &u.ignored)
	}
	if u.err == nil {
		axis("across", "Across", &u.across)
		axis("up", "Up", &u.up)
	}
}

// scatter draws two features in the table's own units, on axes that hold the poison too.
func (f *figure) scatter(data *dataset.Dataset, poison dataset.Points, across, up int) {
	const mostPoints = 600
	raw := func(j int) []float64 {
		mean, std := data.Normalization(j)
		return sampled(poison.Labels, func(i int, _ float64) float64 { return poison.At(i, j)*std + mean })
	}
	axis := func(j int) chart.Axis {
		a := chart.Axis{Label: fmt.Sprint("feature ", j+1), Min: math.Inf(1), Max: math.Inf(-1)}
		if data.Columns != nil {
			a.Label = data.Columns[j]
		}
		for i := range data.Train.Len() {
			a.Min, a.Max = min(a.Min, data.Train.At(i, j)), max(a.Max, data.Train.At(i, j))
		}
		for _, x := range raw(j) {
			a.Min, a.Max = min(a.Min, x), max(a.Max, x)
		}
		margin := cmp.Or(0.08*(a.Max-a.Min), 1)
		a.Min, a.Max = a.Min-margin, a.Max+margin
		return a
	}
	f.X, f.Y = axis(across), axis(up)
	for class, name := range data.Classes {
		look := classLooks[class%2]
		look.Label, look.Size = name, 2.8
		if class >= len(classLooks) {
			look.Color, look.Shape = chart.Series(class)
		}
		if _, err := strconv.Atoi(name); err == nil {
			look.Label = "class " + name
		}
		for i, label := range data.Train.Labels[:min(mostPoints, data.Train.Len())] {
			if label == float64(class) {
				look.X, look.Y = append(look.X, data.Train.At(i, across)), append(look.Y, data.Train.At(i, up))
			}
		}
		f.add(look)
	}
	f.add(chart.Points{X: raw(across), Y: raw(up), Label: "poison", Color: chart.Red, Size: 4.5, Hollow: true, Pin: true})
}
