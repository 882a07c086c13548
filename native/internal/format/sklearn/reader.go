package sklearn

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/pickle"
	"poisonlab/shared/weights"
)

// A pickle can refer to one value many times, or to itself, so the work of reading
// it is held in proportion to its size, and its nesting to what people write.
const (
	freeWork    = 1 << 20
	workPerByte = 16
	deepest     = 16
)

// reader keeps its first error, and goes on with zero values.
type reader struct {
	recipe           weights.Recipe
	allowance, depth int
	err              error
}

func (r *reader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

func (r *reader) spend(work int) {
	r.allowance -= work
	if r.allowance < 0 {
		r.fail(format.TooLarge("the model is far larger than its file"))
	}
}

// enter reports whether reading may go one level deeper. If so, leave must follow.
func (r *reader) enter() bool {
	if r.depth == deepest {
		r.fail(format.TooLarge("its pipelines are nested more than %d deep", deepest))
	}
	if r.err != nil {
		return false
	}
	r.depth++
	return true
}

func (r *reader) leave() { r.depth-- }

// omit notes, once, a setting that the recipe cannot hold.
func (r *reader) omit(format string, args ...any) {
	if phrase := fmt.Sprintf(format, args...); !slices.Contains(r.recipe.Omitted, phrase) {
		r.recipe.Omitted = append(r.recipe.Omitted, phrase)
	}
}

func (r *reader) get(object any, attribute string) any {
	if r.err != nil {
		return nil
	}
	r.spend(len(pickle.Entries(object)))
	return pickle.Get(object, attribute)
}

func (r *reader) items(list any) []any {
	r.spend(len(pickle.Items(list)))
	if r.err != nil {
		return nil
	}
	return pickle.Items(list)
}

// array returns an empty array for a value that is none.
func (r *reader) array(value any) format.Array {
	if r.err != nil {
		return format.Array{}
	}
	a, _, err := pickle.Array(value)
	if err != nil {
		r.fail(err)
		return format.Array{}
	}
	r.spend(len(a.Data))
	for _, text := range a.Text {
		r.spend(1 + len(text))
	}
	return a
}

// numbers returns an attribute that is an array or one number, or else nil.
func (r *reader) numbers(object any, attribute string) []float64 {
	value := r.get(object, attribute)
	if x, ok := pickle.Plain(value).(float64); ok {
		return []float64{x}
	}
	return r.array(value).Values()
}

// number returns an attribute's first number, or NaN.
func (r *reader) number(object any, attribute string) float64 {
	if values := r.numbers(object, attribute); len(values) > 0 {
		return values[0]
	}
	return math.NaN()
}

func (r *reader) isTrue(object any, attribute string) bool { return r.number(object, attribute) > 0 }

// text cuts an attribute short, since it may end up in a message.
func (r *reader) text(object any, attribute string) string {
	text, _ := pickle.Plain(r.get(object, attribute)).(string)
	return text[:min(len(text), longestName)]
}

const longestName = 60

// labels returns an array's elements as a table would spell them.
func (r *reader) labels(value any) []string {
	a := r.array(value)
	labels := a.Text
	for _, x := range a.Values() {
		labels = append(labels, spell(x))
	}
	return labels
}

func spell(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }

func classOf(value any) string {
	if o, ok := value.(*pickle.Object); ok {
		return string(o.Class)
	}
	return ""
}

// nameOf returns an object's class without its module, fit to stand in a message.
func nameOf(value any) string {
	class := classOf(value)
	quoted := strconv.QuoteToASCII(pickle.Global(class[max(len(class)-longestName, 0):]).Name())
	return quoted[1 : len(quoted)-1]
}

func at(list any, i int) any { return pickle.Tuple(pickle.Items(list)).At(i) }
