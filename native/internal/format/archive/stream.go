package archive

import (
	"bytes"
	"errors"
	"io"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/memory"
	"poisonlab/shared/table"
)

// smallBytes is the most that is taken into memory before all of it has been judged.
const smallBytes = 64 << 20

// availableMemory is replaced by tests.
var availableMemory = memory.Available

// CheckMemory refuses to take so many bytes if the process does not have them.
func CheckMemory(need int) error {
	if need <= smallBytes {
		return nil
	}
	return checkFits(need, availableMemory())
}

func checkFits(need int, available int64) error {
	if available > 0 && int64(need) > available {
		return format.TooLarge("reading it takes more than the %d MB of memory that are free; use a sample of its rows", available/1e6)
	}
	return nil
}

// stream is content that can be read more than once.
type stream struct {
	open func() (io.Reader, error)
	// limit is the most that what has been consumed so far may unpack to.
	limit func() int
	// explain words an error of reading.
	explain func(error) error
}

// readAll returns the content. If that is large, it first reads it through without
// keeping it, so that content past a limit costs little memory, and only the time
// to reach the limit.
func (s stream) readAll() ([]byte, error) {
	r, err := s.open()
	if err != nil {
		return nil, s.explain(err)
	}
	head, err := io.ReadAll(io.LimitReader(r, smallBytes))
	if err != nil {
		return nil, s.explain(err)
	}
	if len(head) < smallBytes {
		return head, nil
	}
	size, err := s.measure(io.MultiReader(bytes.NewReader(head), r))
	if err != nil {
		return nil, err
	}
	content := make([]byte, size)
	r, err = s.open()
	if err == nil {
		_, err = io.ReadFull(r, content)
	}
	if err != nil {
		return nil, s.explain(err)
	}
	return content, nil
}

// measure returns the size of the content, or the first limit that it passes.
func (s stream) measure(r io.Reader) (size int, err error) {
	const blockBytes = 1 << 20
	block := make([]byte, blockBytes)
	available := availableMemory()
	var text *textCount
	for {
		count, err := r.Read(block)
		if err != nil && !errors.Is(err, io.EOF) {
			return 0, s.explain(err)
		}
		if size == 0 && count > 0 {
			if bytes.Count(block[:count], []byte{0}) == blockBytes {
				return 0, format.Unsupported("it begins with a megabyte of zero bytes, as no data file does")
			}
			if bytes.IndexByte(block[:count], 0) < 0 {
				text = new(textCount)
			}
		}
		size += count
		need := size
		if text != nil {
			if err := text.add(block[:count]); err != nil {
				return 0, err
			}
			need = text.memory(size)
		}
		if size > s.limit() {
			return 0, errExplodes(s.limit())
		}
		if err := checkFits(need, available); err != nil {
			return 0, err
		}
		if err != nil {
			return size, nil
		}
	}
}

// textCount is the rows and the cells that a text would have as a table.
type textCount struct{ lines, cells int }

func (t *textCount) add(block []byte) error {
	t.lines += bytes.Count(block, []byte("\n"))
	for _, end := range []byte(",;\t\n") {
		t.cells += bytes.Count(block, []byte{end})
	}
	rows := max(t.lines-1, 0) // the header is a line too
	return table.CheckSize(rows, 0, 0)
}

// memory is that of the bytes, their decoded copy, and a float64 for each cell.
func (t *textCount) memory(size int) int { return 2*size + 8*t.cells }
