//go:build nvidia

package cuda

import (
	"errors"
	"fmt"
	"math"

	"gorgonia.org/cu"

	"poisonlab/shared/tensor"
)

const (
	// granule is the driver's alignment, to which sizes are rounded.
	granule = 256
	// largestHeadroom is left to the driver and cuBLAS, which load code and take
	// memory of their own at a kernel's first use, and cannot retry.
	largestHeadroom = 256 << 20
	// headroomShare makes the headroom smaller on a small card.
	headroomShare = 16
	// idleShare keeps a pool from holding back over a quarter of the card from other slots.
	idleShare = 4
	// mostNumbers keeps the kernels' indices within 32 bits.
	mostNumbers = math.MaxInt32
)

var elementBytes = [...]int{tensor.Real: 4, tensor.Wide: 8, tensor.Byte: 1}

// block is an allocation in use. It is the Memory of a tensor.Buffer.
type block struct {
	address cu.DevicePtr
	bytes   int64
	len     int
}

// pool keeps freed memory for the next request of the same size, since the
// driver's allocator waits for the card. A pool serves one stream, so memory can be
// handed out again while earlier work on it is still queued.
//
// Its methods need the context to be current, except give and address.
type pool struct {
	stream                        cu.Stream
	live                          map[*block]bool
	idle                          map[int64][]cu.DevicePtr
	idleBytes, mostIdle, headroom int64
}

func newPool(cardBytes int64, stream cu.Stream) pool {
	return pool{
		stream: stream, live: map[*block]bool{}, idle: map[int64][]cu.DevicePtr{},
		mostIdle: cardBytes / idleShare, headroom: min(cardBytes/headroomShare, largestHeadroom),
	}
}

// take returns n > 0 elements, which are not cleared.
func (p *pool) take(kind tensor.Kind, n int) (tensor.Buffer, error) {
	if kind != tensor.Byte && n > mostNumbers || n > math.MaxInt-granule {
		return tensor.Buffer{}, fmt.Errorf("%w (one buffer holds at most %d numbers, not %d)", tensor.ErrOutOfMemory, mostNumbers, n)
	}
	b := &block{bytes: int64(blocksOf(n*elementBytes[kind], granule) * granule), len: n}
	if spare := p.idle[b.bytes]; len(spare) > 0 {
		b.address, p.idle[b.bytes] = spare[len(spare)-1], spare[:len(spare)-1]
		p.idleBytes -= b.bytes
	} else if err := p.fill(b); err != nil {
		return tensor.Buffer{}, err
	}
	p.live[b] = true
	return tensor.Buffer{Memory: b, Len: n, Kind: kind}, nil
}

// fill gets new memory. Idle memory goes back to the driver first if there is
// much of it, and otherwise only if the request does not fit.
func (p *pool) fill(b *block) error {
	if p.idleBytes <= p.mostIdle {
		if err := p.request(b); !errors.Is(err, tensor.ErrOutOfMemory) || p.idleBytes == 0 {
			return err
		}
	}
	if err := p.trim(); err != nil {
		return err
	}
	return p.request(b)
}

func (p *pool) request(b *block) error {
	free, err := p.unclaimed()
	if err != nil {
		return err
	}
	if b.bytes > free {
		return fmt.Errorf("%w (%.1f MB needed, %.1f MB free)", tensor.ErrOutOfMemory, float64(b.bytes)/1e6, float64(free)/1e6)
	}
	// What the driver calls free may be in pieces, or taken meanwhile.
	b.address, err = cu.MemAlloc(b.bytes)
	if errors.Is(err, cu.OutOfMemory) {
		return fmt.Errorf("%w (the driver refused %.1f MB)", tensor.ErrOutOfMemory, float64(b.bytes)/1e6)
	}
	return err
}

// unclaimed returns how much more the pool may ask of the driver.
func (p *pool) unclaimed() (int64, error) {
	free, _, err := cu.MemInfo()
	return max(free-p.headroom, 0), err
}

func (p *pool) give(b tensor.Buffer) error {
	memory, _ := b.Memory.(*block)
	if !p.live[memory] || b.Offset != 0 || b.Len != memory.len {
		return errors.New("the buffer is not live and whole, as Alloc returned it")
	}
	delete(p.live, memory)
	p.idle[memory.bytes] = append(p.idle[memory.bytes], memory.address)
	p.idleBytes += memory.bytes
	return nil
}

// address returns where b begins, or 0 for an absent buffer.
func (p *pool) address(b tensor.Buffer) (cu.DevicePtr, error) {
	if b.Empty() {
		return 0, nil
	}
	memory, _ := b.Memory.(*block)
	if !p.live[memory] {
		return 0, errors.New("the buffer was freed, or belongs to another device")
	}
	size := elementBytes[b.Kind]
	if b.Offset < 0 || b.Len < 0 || int64((b.Offset+b.Len)*size) > memory.bytes {
		return 0, errors.New("the buffer reaches outside its allocation")
	}
	return memory.address + cu.DevicePtr(b.Offset*size), nil
}

// trim returns idle memory to the driver, once queued work is done with it.
func (p *pool) trim() error {
	failure := p.stream.Synchronize()
	for _, spare := range p.idle {
		for _, address := range spare {
			if err := cu.MemFree(address); err != nil && failure == nil {
				failure = fmt.Errorf("freeing memory: %w", err)
			}
		}
	}
	clear(p.idle)
	p.idleBytes = 0
	return failure
}

func (p *pool) close() error {
	for memory := range p.live {
		p.idle[memory.bytes] = append(p.idle[memory.bytes], memory.address)
	}
	clear(p.live)
	return p.trim()
}
