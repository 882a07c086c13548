package pickle

import (
	"strconv"
	"strings"

	"poisonlab/native/internal/format"
)

// joblib writes a pickle in which each NumPy array is a small wrapper object,
// followed at once by the array's memory, outside any instruction.

// isJoblibWrapper also accepts the copy of joblib that scikit-learn once held.
func isJoblibWrapper(o *Object) bool {
	return strings.HasSuffix(string(o.Class), "joblib.numpy_pickle.NumpyArrayWrapper")
}

// readJoblibArray consumes the bytes behind a wrapper, and turns the wrapper into
// what a plain pickle would have recorded for the array.
func (m *machine) readJoblibArray(wrapper *Object) {
	element, isType := Get(wrapper, "dtype").(*Object)
	shape := Get(wrapper, "shape")
	if !isType || len(Items(shape)) > format.MaxRank || m.nested {
		m.fail(format.Corrupt("an array of the joblib file has no shape or type"))
		return
	}
	size, holdsObjects := elementSize(element)
	if holdsObjects {
		m.readNestedArray(wrapper)
		return
	}
	sizes, whole := Ints(shape)
	length, err := format.Count(append(sizes, size)...)
	if !whole || err != nil {
		m.fail(format.Corrupt("an array of the joblib file has an impossible shape"))
		return
	}
	// Since joblib 1.2 a byte counts the padding that aligns the memory.
	if Get(wrapper, "numpy_array_alignment_bytes") != nil {
		m.take(m.number(1))
	}
	*wrapper = Object{Class: "numpy._frombuffer", Args: Tuple{string(m.take(length)), element, shape, Get(wrapper, "order")}}
}

// readNestedArray reads an array of Python objects, which is a whole pickle of
// its own. It spends from the same count of instructions.
func (m *machine) readNestedArray(wrapper *Object) {
	inner := machine{rest: m.rest, memo: map[int]any{}, steps: m.steps, nested: true}
	array, isArray := inner.run().(*Object)
	m.rest, m.steps = inner.rest, inner.steps
	switch {
	case inner.err != nil:
		m.fail(inner.err)
	case !isArray:
		m.fail(format.Corrupt("an array of the joblib file is missing"))
	default:
		*wrapper = *array
	}
}

// elementSize reads a pickled dtype, whose state is (version, byte order, subarray,
// names, fields, size, alignment, flags). A plain number has its size in its code.
func elementSize(element *Object) (size int, holdsObjects bool) {
	const holdsReferences = 1 // NumPy's NPY_ITEM_REFCOUNT
	code, _ := element.Args.At(0).(string)
	state, _ := element.State.(Tuple)
	flags, _ := state.At(7).(int)
	if flags&holdsReferences != 0 {
		return 0, true
	}
	if stated, ok := state.At(5).(int); ok && stated >= 0 {
		return stated, false
	}
	size, err := strconv.Atoi(code[min(len(code), 1):min(len(code), 4)])
	if err != nil {
		return -1, false
	}
	return size, false
}
