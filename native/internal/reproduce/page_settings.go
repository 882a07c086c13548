package reproduce

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"poisonlab/shared/figure"
	"poisonlab/shared/report"
)

// records lists the runs on the page, in an order that does not change.
func (p *planner) records() []*record {
	return slices.SortedFunc(maps.Values(p.used), func(x, y *record) int { return cmp.Compare(x.key, y.key) })
}

// settings says how large each model's runs were, and on which copy of its data.
func (p *planner) settings() report.Section {
	section := report.Section{ID: "settings", Title: "Sizes and data", Table: &report.Table{
		Columns: []string{"Model", "Training points", "Test points", "Training", "Seeds"},
		Caption: "Whatever is not named here is poisonlab's default. Figures use the first seed.",
	}}
	records := p.records()
	for _, v := range append(slices.Clone(p.scale.models), p.scale.mnist17) {
		i := slices.IndexFunc(records, func(r *record) bool {
			return r.Spec.Data == v.Data && r.Spec.Model == v.Model && !r.Spec.Replace && (v.Model != "linear" || r.Spec.Epochs == 0)
		})
		if i < 0 {
			continue
		}
		r := records[i]
		test := "all"
		training := "to convergence"
		if v.TestLimit > 0 {
			test = figure.Count(v.TestLimit)
		}
		if r.Spec.Epochs > 0 {
			training = fmt.Sprintf("%s, %d × the data, in batches of %d", r.Spec.Trainer, r.Spec.Epochs, r.Spec.BatchSize)
		}
		section.Table.Rows = append(section.Table.Rows, []string{
			v.title, figure.Count(r.CleanCount) + " of " + figure.Count(v.points), test, training, fmt.Sprint(cmp.Or(p.Seeds, v.seeds)),
		})
		for _, note := range append(v.cuts(), copyOf(r)) {
			if !slices.Contains(section.Notes, note) {
				section.Notes = append(section.Notes, note)
			}
		}
	}
	if section.Table.Rows == nil {
		section.Table = nil
		section.Notes = []string{"No run on this page used more than the built-in data."}
	}
	return section
}

// cuts says what else the scale takes from a victim.
func (v *victim) cuts() []string {
	var steps []string
	for _, name := range slices.Sorted(maps.Keys(v.steps)) {
		steps = append(steps, fmt.Sprint(name, " ", v.steps[name]))
	}
	if steps == nil {
		return nil
	}
	note := v.title + ": the steps of each attack or solver are cut to " + strings.Join(steps, ", ") + "."
	switch {
	case v.Frozen:
		note += " Its features are frozen, and Gradient Canceling places its poison among them. It is barely trained, so its cells show only that the pipeline runs."
	case v.frozenIfDefended:
		note += fmt.Sprint(" In Tables 3, 4 and 8, MaxUp apart, its features are frozen, and its weight decay is ", quickDecay, ".")
	case v.WeightDecay != nil:
		note += fmt.Sprint(" Its weight decay is ", *v.WeightDecay, ", and in Tables 3, 4 and 8 it has one seed. For MaxUp it trains with Adam, for five epochs.")
	}
	return []string{note}
}

func copyOf(r *record) string {
	var files []string
	for _, file := range r.Source.Files {
		files = append(files, fmt.Sprintf("%s (SHA-256 %.8s…)", file.Name, file.SHA256))
	}
	if len(files) > 4 {
		files = append(files[:4], fmt.Sprintf("and %d more", len(files)-4))
	}
	return strings.TrimSpace(fmt.Sprintf("%s was read from %s. %s", r.Spec.Data, cmp.Or(strings.Join(files, ", "), "a copy of unknown origin"), strings.Join(r.Source.Notes, " ")))
}

func (p *planner) footer() string {
	makers := map[string]bool{}
	for _, r := range p.used {
		makers[r.Version+" on "+r.Device] = true
	}
	return "Made by poisonlab " + cmp.Or(strings.Join(slices.Sorted(maps.Keys(makers)), ", "), p.Version) + "."
}
