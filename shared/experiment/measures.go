package experiment

import (
	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/metric"
	"poisonlab/shared/internal/stage"
)

// ByClass is the part of a Result that looks at each class of the test set. Its
// lists follow Result.Classes, and a regression has none.
type ByClass struct {
	// RareClass names the smallest class, if it has under a quarter as many training
	// rows as the largest.
	RareClass string `json:"rare_class,omitempty"`
	// TestRows counts each class's rows.
	TestRows []float64 `json:"test_rows,omitempty"`
	// A recall is the share of a class's rows that a model gets right.
	CleanRecall    []Number `json:"clean_recall,omitempty"`
	PoisonedRecall []Number `json:"poisoned_recall,omitempty"`
	// A confusion matrix has a row for each true class, and a column for each predicted
	// one. Above 32 classes it is left out.
	CleanConfusion    [][]float64 `json:"clean_confusion,omitempty"`
	PoisonedConfusion [][]float64 `json:"poisoned_confusion,omitempty"`
}

// Changes is the part of a Result that compares the clean model with the poisoned
// one, after any defense.
type Changes struct {
	// Metric is what they are compared by: accuracy, balanced (accuracy) or loss.
	Metric string `json:"metric,omitempty"`
	// Change is on the test set. TrainingChange is on the clean training rows, or for a
	// network on 5,000 of them; use that one to choose among runs.
	Change         *Change `json:"change,omitempty"`
	TrainingChange *Change `json:"training_change,omitempty"`
}

// Change compares two models on the same rows.
type Change struct {
	Before Number `json:"before"`
	After  Number `json:"after"`
	// Low and High are a 95% interval for After − Before, from the rows on which the
	// two differ. Noise says that it includes 0.
	Low   Number `json:"low"`
	High  Number `json:"high"`
	Noise bool   `json:"noise"`
}

func rareClassOf(data *dataset.Dataset) (name string, rare bool) {
	rows := metric.Rows{Labels: data.Train.Labels, Weights: data.Train.Weights, Classes: len(data.Classes)}
	if class, rare := rows.RareClass(); rare {
		return data.Classes[class], true
	}
	return "", false
}

// chooseMetric settles the Spec's metric by the sizes of the classes.
func chooseMetric(s *Spec, data *dataset.Dataset) (metric.Metric, error) {
	_, rare := rareClassOf(data)
	switch {
	case data.Classes == nil && s.Metric != auto:
		return "", badInput("%s has real-valued labels, and is judged by its loss: drop %v", data.Name, advice.Drop("metric"))
	case data.Classes == nil:
		return metric.Loss, nil
	case s.Metric == auto && rare:
		s.Metric = string(metric.Balanced)
	case s.Metric == auto:
		s.Metric = string(metric.Accuracy)
	}
	return metric.Metric(s.Metric), nil
}

func byClassOf(p products) (b ByClass) {
	const mostClasses = 32
	if p.victim.Regression() {
		return b
	}
	rows := p.victim.RowsOf(p.victim.Test)
	tally := func(score stage.Score) (recalls []Number, confusion metric.Confusion) {
		if !score.Finite {
			return nil, nil
		}
		confusion = rows.Confusion(score.Predicted)
		for _, recall := range confusion.Recalls() {
			recalls = append(recalls, Number(recall))
		}
		if rows.Classes > mostClasses {
			confusion = nil
		}
		return recalls, confusion
	}
	b.RareClass, _ = rareClassOf(p.victim.Data)
	b.TestRows = rows.Masses()
	b.CleanRecall, b.CleanConfusion = tally(p.clean.Test)
	b.PoisonedRecall, b.PoisonedConfusion = tally(p.final().Test)
	return b
}

func changesOf(p products) Changes {
	v, final := p.victim, p.final()
	return Changes{
		Metric:         string(v.Metric),
		Change:         changeOf(v.Change(v.Test, p.clean.Test, final.Test)),
		TrainingChange: changeOf(v.Change(v.OwnRows(), p.clean.Own, final.Own)),
	}
}

func changeOf(c *metric.Change) *Change {
	if c == nil {
		return nil
	}
	return &Change{Before: Number(c.Before), After: Number(c.After), Low: Number(c.Low), High: Number(c.High), Noise: c.Noise()}
}
