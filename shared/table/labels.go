package table

import (
	"fmt"
	"math"
	"slices"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
)

// Labels are the labels of a file's rows, before they are numbered. Either
// Numbers or Text is set.
type Labels struct {
	Numbers  []float64
	Text     []string
	Verbatim bool // letter case tells classes apart
	File     string
	// Place says where label i is in the file. Nil counts points from 1.
	Place func(i int) string

	otherColumn string // of a table whose label was a guess: the next guess
}

func (l Labels) len() int { return len(l.Numbers) + len(l.Text) }

func (l Labels) errorAt(i int, format string, args ...any) error {
	place := fmt.Sprintf("point %d", i+1)
	if l.Place != nil {
		place = l.Place(i)
	}
	return fmt.Errorf("%s: %s: %w", l.File, place, advice.Errorf(format, args...))
}

// spellings returns the labels as text. Equal numbers are spelled alike.
func (l Labels) spellings() []string {
	if l.Text != nil {
		return l.Text
	}
	texts, known := make([]string, len(l.Numbers)), map[float64]string{}
	for i, value := range l.Numbers {
		if known[value] == "" {
			known[value] = formatNumber(value)
		}
		texts[i] = known[value]
	}
	return texts
}

// manyClasses is the number beyond which labels may be no classes at all.
const manyClasses = 20

// measurementAmong returns a point whose number no other has, if a tenth of the
// numbers are such and they leave gaps, as prices and scores do. Otherwise it returns −1.
func measurementAmong(classes *vocabulary, l Labels) int {
	single := 0
	for _, count := range classes.counts {
		if count == 1 {
			single++
		}
	}
	if 10*single < classes.len() || slices.Max(l.Numbers)-slices.Min(l.Numbers) < 1.5*float64(classes.len()) {
		return -1
	}
	return slices.IndexFunc(l.spellings(), func(spelling string) bool { return classes.counts[spelling] == 1 })
}

func (l Labels) checkFinite() error {
	if i := slices.IndexFunc(l.Numbers, isWild); i >= 0 {
		return l.errorAt(i, "the label is %v; correct it, or remove the point", l.Numbers[i])
	}
	return nil
}

var squaredLoss = advice.Set("loss", "squared")

// numberTraining sets d's classes and training labels. For regression there are no classes.
func numberTraining(d *dataset.Dataset, l Labels, o Options) (*vocabulary, error) {
	if err := l.checkFinite(); err != nil {
		return nil, err
	}
	if o.Regression && l.Text == nil {
		d.Train.Labels = l.Numbers
		Notef(&d.Source, "The labels are numbers and the loss is squared, so this is regression.")
		return nil, nil
	}
	classes, spellings := newClasses(l.Verbatim), l.spellings()
	fractions := slices.ContainsFunc(l.Numbers, func(v float64) bool { return v != math.Trunc(v) })
	for i, spelling := range spellings {
		classes.add(spelling)
		if count := classes.len(); count > maxClasses || !l.Verbatim && count > manyClasses && (fractions || 2*count > len(spellings)) {
			return nil, l.tooMany(i, count)
		}
	}
	merged := classes.finish()
	d.Classes = classes.names
	if len(d.Classes) < 2 {
		return nil, l.blameColumn(l.errorAt(0, "this label, %s, is the only one; a classifier needs two classes (is %v right?)", list(d.Classes), advice.Key("label")))
	}
	if l.Text == nil && len(d.Classes) > manyClasses {
		if i := measurementAmong(classes, l); i >= 0 {
			return nil, fixable{l.errorAt(i, "the labels look like measurements, not classes: they have %d values with gaps, and many occur once, as this one does; "+
				"predict them with %v, or number the classes without gaps", len(d.Classes), squaredLoss), squaredLoss}
		}
		Notef(&d.Source, "Each of the %d numbers among the labels is a class; if they are quantities, add %v.", len(d.Classes), squaredLoss)
	}
	Notef(&d.Source, "The classes, numbered from 0, are %s.", list(d.Classes))
	if merged != nil {
		Notef(&d.Source, "The labels %s count as one class.", list(merged))
	}
	d.Train.Labels = make([]float64, len(spellings))
	for i, spelling := range spellings {
		d.Train.Labels[i] = float64(classes.numbers[spelling])
	}
	return classes, nil
}

func (l Labels) tooMany(i, count int) error {
	const what = "the labels have too many different values to be classes (%d so far); choose the label with %v"
	if l.Text == nil {
		return fixable{l.errorAt(i, what+", or predict numbers with %v", count, advice.Key("label"), squaredLoss), squaredLoss}
	}
	return l.blameColumn(l.errorAt(i, what, count, advice.Key("label")))
}

// blameSingletons offers a fix for labels that all differ.
func (l Labels) blameSingletons(err error) error {
	if l.Text == nil {
		return fixable{err, squaredLoss}
	}
	return l.blameColumn(err)
}

// blameColumn offers another column for labels that cannot be classes.
func (l Labels) blameColumn(err error) error {
	if l.otherColumn == "" {
		return err
	}
	return fixable{err, advice.Set("label", l.otherColumn)}
}

// numberTest sets d's test labels, by the classes that numberTraining returned.
func numberTest(d *dataset.Dataset, classes *vocabulary, l Labels) error {
	if err := l.checkFinite(); err != nil {
		return err
	}
	if classes == nil {
		if l.Text != nil {
			return l.errorAt(0, "the label %s is not a number, as those of training are", quote(l.Text[0]))
		}
		d.Test.Labels = l.Numbers
		return nil
	}
	d.Test.Labels = make([]float64, l.len())
	noted := false
	for i, spelling := range l.spellings() {
		number, ok := classes.number(spelling)
		if !ok {
			return l.errorAt(i, "the label %s is not among those of training, %s; correct it, or remove the point", quote(spelling), list(d.Classes))
		}
		if !noted && classes.counts[spelling] == 0 {
			Notef(&d.Source, "The test label %s counts as the class %s, and likewise any others.", quote(spelling), quote(d.Classes[number]))
			noted = true
		}
		d.Test.Labels[i] = float64(number)
	}
	return nil
}

// isWild is true of NaN too.
func isWild(value float64) bool { return !(math.Abs(value) <= maxMagnitude) }
