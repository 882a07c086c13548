package cpu

import (
	"fmt"
	"math"
	"unsafe"

	"poisonlab/shared/tensor"
)

// address points into memory that the garbage collector does not manage.
type address uintptr

func (a address) pointer() unsafe.Pointer { return unsafe.Add(nil, a) }

// plus moves on by n float32 values.
func (a address) plus(n int) address { return a + address(4*n) }

// optionalPlus is plus for an address that is 0 when absent.
func (a address) optionalPlus(n int) address { return either(a == 0, 0, a.plus(n)) }

func (a address) floats(n int) []float32  { return unsafe.Slice((*float32)(a.pointer()), n) }
func (a address) doubles(n int) []float64 { return unsafe.Slice((*float64)(a.pointer()), n) }
func (a address) integers(n int) []uint32 { return unsafe.Slice((*uint32)(a.pointer()), n) }
func (a address) bytes(n int) []byte      { return unsafe.Slice((*byte)(a.pointer()), n) }

// block is one allocation. A kernel may read, and ignore, one vector past its end.
type block struct {
	pages []byte
	start address
	size  int
	kind  tensor.Kind
}

var elementSizes = [...]int{tensor.Real: 4, tensor.Wide: 8, tensor.Byte: 1}

func (d *Device) newBlock(size int) (*block, error) {
	// Streams that start at the same place in a page compete for cache sets.
	// The stagger has no factor in common with a page's lines, so it visits them all.
	const pageLines, stagger = 64, 11
	d.allocations++
	offset := d.allocations * stagger % pageLines * cacheLine
	pages, err := mapPages(offset + size + cacheLine)
	if err != nil {
		return nil, fmt.Errorf("%w: cannot allocate %d MB: %w", tensor.ErrOutOfMemory, size>>20, err)
	}
	b := &block{pages: pages, start: address(unsafe.Pointer(&pages[offset])), size: size}
	d.blocks[b] = struct{}{}
	return b, nil
}

func (d *Device) freeBlock(b *block) {
	if _, live := d.blocks[b]; live {
		delete(d.blocks, b)
		d.fail(unmapPages(b.pages))
		*b = block{}
	}
}

// Alloc implements tensor.Storage.
func (d *Device) Alloc(kind tensor.Kind, n int) (tensor.Buffer, error) {
	switch {
	case d.blocks == nil:
		return tensor.Buffer{}, errClosed
	case n < 0 || kind > tensor.Byte:
		return tensor.Buffer{}, fmt.Errorf("cpu: cannot allocate %d elements of kind %d", n, kind)
	case n > math.MaxInt/16: // its bytes, with padding, would overflow an int
		return tensor.Buffer{}, fmt.Errorf("%w: cannot allocate %d elements", tensor.ErrOutOfMemory, n)
	}
	b, err := d.newBlock(n * elementSizes[kind])
	if err != nil {
		return tensor.Buffer{}, err
	}
	b.kind = kind
	return tensor.Buffer{Memory: b, Len: n, Kind: kind}, nil
}

// Free implements tensor.Storage.
func (d *Device) Free(b tensor.Buffer) {
	if memory, ok := b.Memory.(*block); ok {
		d.freeBlock(memory)
	}
}

// reserve returns working space for n float32 values, and keeps it in *area for
// later calls. If there is no room, the device fails.
func (d *Device) reserve(area **block, n int) address {
	if *area == nil || (*area).size < 4*n {
		d.freeBlock(*area)
		b, err := d.newBlock(4 * n)
		if err != nil {
			d.fail(err)
			return 0
		}
		*area = b
	}
	return (*area).start
}

// reservePrivate gives each worker its own space for n float32 values.
func (d *Device) reservePrivate(n int) {
	for _, w := range d.workers {
		w.private = d.reserve(&w.privateArea, n)
	}
}

// locate returns where b's elements are, or 0 if there are none, after checking
// that they are n of the given kind.
func locate(b tensor.Buffer, kind tensor.Kind, n int) address {
	if b.Len != n {
		panic(fmt.Sprintf("cpu: a buffer has %d elements, not %d", b.Len, n))
	}
	if n == 0 {
		return 0
	}
	memory, ok := b.Memory.(*block)
	size := elementSizes[kind]
	switch {
	case !ok || memory.pages == nil:
		panic("cpu: a buffer was freed, or belongs to another device")
	case b.Kind != kind || memory.kind != kind:
		panic(fmt.Sprintf("cpu: a buffer is of kind %d, not %d", b.Kind, kind))
	case b.Offset < 0 || n < 0 || (b.Offset+n)*size > memory.size:
		panic("cpu: a buffer reaches outside its allocation")
	}
	return memory.start + address(b.Offset*size)
}

func reals(b tensor.Buffer, n int) address { return locate(b, tensor.Real, n) }

// optional is reals for an argument that may be absent.
func optional(b tensor.Buffer, n int) address { return reals(b, either(b.Empty(), 0, n)) }

// numbers locates a Real or a Wide buffer. wide is 1 for Wide, and 0 for Real.
func numbers(b tensor.Buffer, n int) (at address, wide op) {
	if b.Kind == tensor.Wide {
		return locate(b, tensor.Wide, n), 1
	}
	return reals(b, n), 0
}

// rowsOf returns how many rows of the given width b holds.
func rowsOf(b tensor.Buffer, width int) int {
	if b.Empty() {
		return 0
	}
	if width <= 0 || b.Len%width != 0 {
		panic(fmt.Sprintf("cpu: a buffer has %d elements, which is not a multiple of %d", b.Len, width))
	}
	return b.Len / width
}
