package pickle

import (
	"bytes"
	"encoding/binary"
	"slices"

	"poisonlab/native/internal/format"
)

// maxSteps bounds the memory of a pickle's objects. A state dict takes about 30 steps a tensor.
const maxSteps = 5_000_000

// Is reports whether data begins like a pickle of protocol 2 to 5.
func Is(data []byte) bool { return len(data) > 2 && data[0] == 0x80 && data[1] >= 2 && data[1] <= 5 }

// Load reads one pickle or joblib file, and returns the bytes that follow it.
func Load(data []byte) (value any, rest []byte, err error) {
	if !Is(data) {
		return nil, nil, format.Unsupported("this is not a pickle of protocol 2 to 5")
	}
	m := machine{rest: data, memo: map[int]any{}}
	value = m.run()
	if m.err != nil {
		return nil, nil, m.err
	}
	return value, m.rest, nil
}

// run carries out instructions up to STOP, and returns the value that they made.
func (m *machine) run() any {
	for ; m.err == nil && m.steps < maxSteps; m.steps++ {
		op := byte(m.number(1))
		if m.err == nil && op == '.' {
			return m.pop()
		}
		if m.err == nil && !m.literal(op) && !m.container(op) && !m.reference(op) {
			m.fail(format.Corrupt("the pickle has the unknown instruction %#02x", op))
		}
	}
	m.fail(format.TooLarge("the pickle has more than %d instructions; save arrays, not lists of numbers", maxSteps))
	return nil
}

// machine keeps its first error, and goes on with zero values until the instruction ends.
type machine struct {
	rest  []byte
	stack []any
	marks []int
	memo  map[int]any
	spent int // bytes of text turned into bytes
	size  int // bytes of text read
	steps int // instructions carried out
	// nested marks a pickle within a joblib file, which may hold no further one.
	nested bool
	err    error
}

func (m *machine) fail(err error) {
	if m.err == nil {
		m.err = err
	}
}

func (m *machine) take(n int) []byte {
	if n < 0 || n > len(m.rest) {
		m.fail(format.Corrupt("the pickle is cut short"))
		return nil
	}
	taken := m.rest[:n]
	m.rest = m.rest[n:]
	return taken
}

// number reads an unsigned little-endian number of up to 8 bytes.
func (m *machine) number(size int) int {
	var padded [8]byte
	copy(padded[:], m.take(size))
	return int(binary.LittleEndian.Uint64(padded[:]))
}

func (m *machine) line() string {
	line := string(m.take(bytes.IndexByte(m.rest, '\n')))
	m.take(1)
	return line
}

func (m *machine) push(value any) { m.stack = append(m.stack, value) }

func (m *machine) pop() any { return m.popFrom(len(m.stack) - 1).At(0) }

func (m *machine) top() any {
	value := m.pop()
	m.push(value)
	return value
}

func (m *machine) popFrom(start int) Tuple {
	if start < 0 || start > len(m.stack) {
		m.fail(format.Corrupt("the pickle takes a value that it never gave"))
		return nil
	}
	values := slices.Clone(m.stack[start:])
	m.stack = m.stack[:start]
	return values
}

func (m *machine) popToMark() Tuple {
	start := -1
	if last := len(m.marks) - 1; last >= 0 {
		start, m.marks = m.marks[last], m.marks[:last]
	}
	return m.popFrom(start)
}

// object returns the value on top of the stack, to be filled.
func (m *machine) object() *Object {
	o, ok := m.top().(*Object)
	if !ok {
		m.fail(format.Corrupt("the pickle fills something that is not a container"))
		return &Object{}
	}
	return o
}
