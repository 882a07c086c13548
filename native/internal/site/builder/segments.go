package builder

import (
	"encoding/binary"
	"errors"
)

// The numbers of the WebAssembly binary format (its specification, section 5.5).
const (
	preambleBytes    = 8
	dataSection      = 11
	dataCountSection = 12
	// An active segment of memory 0 is: 0, i32.const, its address, end, and its bytes.
	activeSegment, i32Const, end = 0x00, 0x41, 0x0b
	// mostMemory is far above a Go program's static data, and guards against a misreading.
	mostMemory = 1 << 28
)

var errNotGoWasm = errors.New("the WebAssembly is not laid out as Go's linker used to write it")

// joinData rewrites a module's data as one segment, with the same effect on memory.
// Go's linker cuts the data into 100,000 segments to leave out runs of zeros. Zeros
// compress to nothing and the segments' addresses do not, so this saves about 5% of
// what a reader downloads.
func joinData(module []byte) ([]byte, error) {
	in := &cursor{rest: module}
	out := append([]byte(nil), in.take(preambleBytes)...)
	for len(in.rest) > 0 && !in.failed {
		id := in.take(1)[0]
		content := in.take(in.number())
		switch id {
		case dataCountSection:
			// Only then can code name a segment, and joining would renumber them.
			return nil, errNotGoWasm
		case dataSection:
			memory, ok := initialMemory(content)
			if !ok {
				return nil, errNotGoWasm
			}
			const oneSegment, address = 1, 0
			content = binary.AppendUvarint([]byte{oneSegment, activeSegment, i32Const, address, end}, uint64(len(memory)))
			content = append(content, memory...)
		}
		out = binary.AppendUvarint(append(out, id), uint64(len(content)))
		out = append(out, content...)
	}
	if in.failed {
		return nil, errNotGoWasm
	}
	return out, nil
}

// initialMemory is memory from address 0, after a data section's segments are written.
func initialMemory(section []byte) (memory []byte, ok bool) {
	in := &cursor{rest: section}
	for range in.number() {
		kind := in.number()
		instruction := in.number()
		// An address is signed, and reads the same as unsigned while it is positive.
		address := in.number()
		closes := in.number() == end
		content := in.take(in.number())
		if kind != activeSegment || instruction != i32Const || !closes || in.failed {
			return nil, false
		}
		if short := address + len(content) - len(memory); short > 0 {
			memory = append(memory, make([]byte, short)...)
		}
		copy(memory[address:], content)
	}
	return memory, !in.failed && len(in.rest) == 0
}

// cursor reads bytes, and gives zeros once it has failed.
type cursor struct {
	rest   []byte
	failed bool
}

// number reads an unsigned LEB128, which is Go's varint.
func (c *cursor) number() int {
	value, length := binary.Uvarint(c.rest)
	if length <= 0 || value > mostMemory {
		c.failed = true
		return 0
	}
	c.rest = c.rest[length:]
	return int(value)
}

func (c *cursor) take(count int) []byte {
	if count > len(c.rest) {
		c.failed = true
		return nil
	}
	taken := c.rest[:count]
	c.rest = c.rest[count:]
	return taken
}
