package pickle

import (
	"encoding/binary"
	"math"

	"poisonlab/native/internal/format"
)

// literal, container and reference each carry out a group of the instructions
// that Python's pickletools module describes, and report whether op is in it.
func (m *machine) literal(op byte) bool {
	text := func(lengthSize int) {
		content := m.take(m.number(lengthSize))
		m.size += len(content)
		m.push(string(content))
	}
	switch op {
	case 0x80: // PROTO
		m.take(1)
	case 0x95: // FRAME
		m.take(8)
	case 'N': // NONE
		m.push(nil)
	case 0x88, 0x89: // NEWTRUE, NEWFALSE
		m.push(op == 0x88)
	case 'K': // BININT1
		m.push(m.number(1))
	case 'M': // BININT2
		m.push(m.number(2))
	case 'J': // BININT
		m.push(int(int32(m.number(4))))
	case 0x8a: // LONG1; one that is too long for an int stays bytes
		if size := m.number(1); size > 8 {
			m.push(string(m.take(size)))
		} else {
			m.push(m.number(size) << (64 - 8*size) >> (64 - 8*size))
		}
	case 'G': // BINFLOAT
		var bits [8]byte
		copy(bits[:], m.take(8))
		m.push(math.Float64frombits(binary.BigEndian.Uint64(bits[:])))
	case 'U', 'C', 0x8c: // text or bytes, after a length of 1, 4 or 8 bytes
		text(1)
	case 'T', 'B', 'X':
		text(4)
	case 0x8d, 0x8e, 0x96:
		text(8)
	default:
		return false
	}
	return true
}

func (m *machine) container(op byte) bool {
	setItems := func(flat Tuple) {
		o := m.object()
		for i := 0; i+1 < len(flat); i += 2 {
			key, _ := flat[i].(string)
			o.Pairs = append(o.Pairs, Entry{Key: key, Value: flat[i+1], RawKey: flat[i]})
		}
	}
	appendItems := func(items Tuple) {
		o := m.object()
		o.Items = append(o.Items, items...)
	}
	switch op {
	case '(': // MARK
		m.marks = append(m.marks, len(m.stack))
	case '0': // POP
		m.pop()
	case '1': // POP_MARK
		m.popToMark()
	case ')': // EMPTY_TUPLE
		m.push(Tuple{})
	case 0x85, 0x86, 0x87: // tuples of one to three
		m.push(m.popFrom(len(m.stack) - int(op-0x84)))
	case 't', 0x91: // TUPLE, FROZENSET
		m.push(m.popToMark())
	case ']', '}', 0x8f: // an empty list, dict or set
		m.push(&Object{})
	case 'a': // APPEND
		appendItems(Tuple{m.pop()})
	case 'e', 0x90: // APPENDS, ADDITEMS
		appendItems(m.popToMark())
	case 's': // SETITEM
		setItems(m.popFrom(len(m.stack) - 2))
	case 'u': // SETITEMS
		setItems(m.popToMark())
	default:
		return false
	}
	return true
}

func (m *machine) reference(op byte) bool {
	get := func(key int) {
		value, ok := m.memo[key]
		if !ok {
			m.fail(format.Corrupt("the pickle refers to a value that it never gave"))
		}
		m.push(value)
	}
	switch op {
	case 'q': // BINPUT
		m.memo[m.number(1)] = m.top()
	case 'r': // LONG_BINPUT
		m.memo[m.number(4)] = m.top()
	case 0x94: // MEMOIZE
		m.memo[len(m.memo)] = m.top()
	case 'h': // BINGET
		get(m.number(1))
	case 'j': // LONG_BINGET
		get(m.number(4))
	case 'c': // GLOBAL
		m.push(Global(m.line() + "." + m.line()))
	case 0x93: // STACK_GLOBAL
		name, _ := m.pop().(string)
		module, _ := m.pop().(string)
		m.push(Global(module[:min(len(module), 100)] + "." + name[:min(len(name), 100)]))
	case 0x92: // NEWOBJ_EX has keyword arguments too
		m.pop()
		m.record()
	case 'R', 0x81: // REDUCE, NEWOBJ
		m.record()
	case 'b': // BUILD
		state := m.pop()
		o := m.object()
		o.State = state
		if isJoblibWrapper(o) {
			m.readJoblibArray(o)
		}
	case 'Q': // BINPERSID
		m.push(Persistent{m.pop()})
	default:
		return false
	}
	return true
}

// freeBytes is how much text may be turned into bytes beyond twice what was read.
const freeBytes = 1 << 20

// record notes a call without making it.
func (m *machine) record() {
	args, _ := m.pop().(Tuple)
	class, _ := m.pop().(Global)
	text, isText := args.At(0).(string)
	if class != "_codecs.encode" || !isText {
		m.push(&Object{Class: class, Args: args})
		return
	}
	// Protocol 2 has no bytes, so Python 3 writes them as Latin-1 text.
	m.spent += len(text)
	if m.spent > 2*m.size+freeBytes {
		m.fail(format.TooLarge("the pickle repeats the same bytes many times"))
		return
	}
	raw := make([]byte, 0, len(text))
	for _, r := range text {
		raw = append(raw, byte(r))
	}
	m.push(string(raw))
}
