package lesson

import (
	"encoding/json"
	"fmt"
	"strings"

	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/table"
	"poisonlab/ui/internal/view"
)

func (sc *scene) exports() []view.Option {
	if sc.exported == nil {
		return nil
	}
	data := "Save the points as CSV"
	if sc.exported.Data.Table != nil {
		data = "Save the poison as CSV"
	}
	options := []view.Option{{Value: "csv", Label: data}}
	if sc.exported.spec.Data != "" {
		options = append(options, view.Option{Value: "spec", Label: "Save the Spec for poisonlab run"})
	}
	return options
}

// export returns nil if the scene has no such thing.
func (sc *scene) export(format, figure string) *view.File {
	if format == "report" && sc.page != nil && sc.page.Report != "" {
		return &view.File{Name: "audit-report.html", Type: "text/html", Content: sc.page.Report}
	}
	f := sc.figure(figure)
	if f == nil && sc.exported == nil {
		return nil
	}
	name := strings.ReplaceAll(strings.ToLower(sc.lesson.name), " ", "-")
	switch {
	case format == "svg" && f != nil:
		return &view.File{Name: name + "-" + f.key + ".svg", Type: "image/svg+xml", Content: f.File()}
	case format == "png" && f != nil:
		return &view.File{Name: name + "-" + f.key + ".png", Type: "image/png", Content: f.File()}
	case format == "csv" && sc.exported != nil:
		return &view.File{Name: name + ".csv", Type: "text/csv", Content: pointsCSV(sc.exported.Outcome)}
	case format == "spec" && sc.exported != nil:
		spec := sc.exported.spec
		spec.Format, spec.Name = experiment.Format, sc.lesson.title
		text, _ := json.MarshalIndent(spec, "", "  ") // it has run, so its numbers are finite
		return &view.File{Name: name + ".json", Type: "application/json", Content: string(text) + "\n"}
	default:
		return nil
	}
}

// pointsCSV lists the clean points and the poison. Someone who brought a table has
// the clean ones, and gets the poison in that table's columns.
func pointsCSV(o *experiment.Outcome) string {
	var text strings.Builder
	if o.Data.Table != nil {
		_, _ = table.WriteCSV(&text, o.Data, o.Poison) // a strings.Builder does not fail
		return text.String()
	}
	for j := range o.Poison.Width {
		fmt.Fprintf(&text, "x%d,", j+1)
	}
	text.WriteString("label,weight,role\n")
	list := func(points dataset.Points, role string) {
		for i, label := range points.Labels {
			for j := range points.Width {
				fmt.Fprint(&text, points.At(i, j), ",")
			}
			fmt.Fprint(&text, label, ",", points.Weight(i), ",", role, "\n")
		}
	}
	list(o.Data.Train, "clean")
	list(o.Poison, "poison")
	return text.String()
}
