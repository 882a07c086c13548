package pickle

import (
	"strings"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/dtype"
)

// longestItem bounds the work for one element of an array of objects, since all
// of them may refer to the same value.
const longestItem = 4096

// memory is what a pickle records of a NumPy array or scalar.
type memory struct {
	descr   string
	shape   []int
	fortran bool
	data    any // bytes, or a list of objects
}

// Array decodes a NumPy array or scalar. Found is false for any other value.
func Array(value any) (a format.Array, found bool, err error) {
	m, found, err := memoryOf(value)
	switch {
	case !found || err != nil:
	case strings.HasPrefix(m.descr, "|O"):
		a, err = m.objects()
	default:
		body, _ := m.data.(string)
		a, err = dtype.Decode(m.descr, m.shape, m.fortran, []byte(body))
	}
	return a, found, err
}

func memoryOf(value any) (m memory, found bool, err error) {
	o, ok := value.(*Object)
	if !ok || !strings.HasPrefix(string(o.Class), "numpy.") {
		return m, false, nil
	}
	var shape, elements any
	state, _ := o.State.(Tuple)
	switch o.Class.Name() {
	case "_reconstruct":
		shape, elements, m.fortran, m.data = state.At(1), state.At(2), state.At(3) == true || state.At(3) == 1, state.At(4)
	case "_frombuffer":
		m.data, elements, shape, m.fortran = o.Args.At(0), o.Args.At(1), o.Args.At(2), o.Args.At(3) == "F"
		// NumPy 2.3 can also give a permutation of the axes.
		if o.Args.At(4) != nil {
			return m, true, format.Unsupported("a pickled array with permuted axes; call np.ascontiguousarray on it before saving")
		}
	case "scalar":
		elements, m.data = o.Args.At(0), o.Args.At(1)
	default:
		return m, false, nil
	}
	t, sound := elements.(*Object)
	sound = sound && len(Items(shape)) <= format.MaxRank
	if sound {
		m.shape, sound = Ints(shape)
	}
	if !sound {
		return m, true, format.Corrupt("a pickled array has no shape or type")
	}
	code, _ := t.Args.At(0).(string)
	typeState, _ := t.State.(Tuple)
	order, _ := typeState.At(1).(string)
	m.descr = order[:min(len(order), 1)] + code[:min(len(code), 20)]
	return m, true, nil
}

// objects accepts an array whose elements are all text or all numbers. They are
// listed in row-major order, whatever the order in memory was.
func (m memory) objects() (format.Array, error) {
	items := Items(m.data)
	if count, err := format.Count(m.shape...); err != nil || count != len(items) {
		return format.Array{}, format.Corrupt("an array of shape %v has %d objects", m.shape, len(items))
	}
	var texts []string
	var numbers []float64
	for _, item := range items {
		switch v := Plain(item).(type) {
		case string:
			texts = append(texts, v)
		case float64:
			numbers = append(numbers, v)
		}
	}
	switch len(items) {
	case len(numbers):
		return format.Numbers("", format.Float64, m.shape, numbers), nil
	case len(texts):
		return format.Array{Type: format.Text, Shape: m.shape, Text: texts}, nil
	}
	return format.Array{}, format.Unsupported("an array of objects that are neither all numbers nor all text; convert it with .astype(float), or save a table as CSV")
}

// Plain returns a Python or NumPy number as a float64, a short text as a string,
// and anything else as nil.
func Plain(item any) any {
	switch v := item.(type) {
	case float64:
		return v
	case int:
		return float64(v)
	case bool:
		if v {
			return 1.0
		}
		return 0.0
	case string:
		if len(v) <= longestItem {
			return v
		}
	}
	m, _, _ := memoryOf(item)
	if body, ok := m.data.(string); ok && len(body) <= longestItem {
		switch a, _ := dtype.Decode(m.descr, nil, false, []byte(body)); {
		case strings.HasSuffix(m.descr, "U0"):
			return ""
		case a.Len() != 1:
		case a.Type == format.Text:
			return a.Text[0]
		default:
			return a.Values()[0]
		}
	}
	return nil
}

// Elements returns the items of a NumPy array of Python objects, or else nil.
func Elements(value any) []any {
	m, _, _ := memoryOf(value)
	return Items(m.data)
}
