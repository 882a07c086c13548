//go:build nvidia

package cuda

import (
	"math"
	"unsafe"

	"gorgonia.org/cu"

	"poisonlab/native/internal/cuda/kernels"
	"poisonlab/shared/tensor"
)

// blocksPerMultiprocessor is several times what fits at once, so that the last
// wave of an elementwise kernel leaves little of the card idle.
const blocksPerMultiprocessor = 32

// kernel is a loaded function, with room for its arguments. Package cu copies
// eight bytes of each, and the driver reads the low ones of a shorter type.
type kernel struct {
	function cu.Function
	params   []kernels.Param
	values   []uint64
	pointers []unsafe.Pointer
}

func (d *Device) load(image string) error {
	module, err := cu.LoadData(image) // copies all of the string, zeros included
	if err != nil {
		return err
	}
	d.undo = append(d.undo, module.Unload)
	d.kernels = map[string]kernel{}
	for name, params := range kernels.Signatures() {
		k := kernel{params: params, values: make([]uint64, len(params))}
		for i := range k.values {
			k.pointers = append(k.pointers, unsafe.Pointer(&k.values[i]))
		}
		if k.function, err = module.Function(name); err != nil {
			return err
		}
		d.kernels[name] = k
	}
	return nil
}

// grid is the shape of a launch: across × down blocks, each depth threads deep.
type grid struct{ across, down, depth int }

func lines(blocks int) grid { return grid{blocks, 1, 1} }

func tiles(across, down int) grid { return grid{across, down, kernels.Depth} }

// blocksOf returns how many blocks of the given size cover n.
func blocksOf(n, size int) int { return (n + size - 1) / size }

// each launches a kernel that loops over n elements, and takes n last.
func (d *Device) each(name string, n int, args ...any) {
	blocks := min(blocksOf(n, kernels.Threads), blocksPerMultiprocessor*d.card.Multiprocessors)
	d.launch(name, lines(blocks), append(args, n)...)
}

func (d *Device) launch(name string, g grid, args ...any) {
	if d.err != nil || g.across == 0 {
		return
	}
	k := d.kernels[name]
	if len(args) != len(k.params) {
		d.fail("kernel %s takes %d arguments, not %d", name, len(k.params), len(args))
		return
	}
	for i, param := range k.params {
		bits, fits := d.encode(args[i], param.Type)
		k.values[i] = bits
		if !fits {
			d.fail("argument %s of kernel %s does not fit its type, %s", param.Name, name, param.Type)
		}
	}
	d.do(name, func() error {
		return k.function.Launch(g.across, g.down, 1, kernels.Threads/g.depth, g.depth, 1, 0, d.stream, k.pointers)
	})
}

var pointerTypes = [...]string{tensor.Real: "float*", tensor.Wide: "double*", tensor.Byte: "byte*"}

// encode returns the bits of arg as a value of the C type.
func (d *Device) encode(arg any, cType string) (bits uint64, fits bool) {
	switch v := arg.(type) {
	case tensor.Buffer:
		isPointer := cType[len(cType)-1] == '*'
		return uint64(d.address(v, v.Kind)), cType == "void*" || cType == pointerTypes[v.Kind] || isPointer && v.Empty()
	case int:
		return uint64(v), (cType == "int" || cType == "unsigned") && v >= 0 && v <= math.MaxInt32
	case uint32:
		return uint64(v), cType == "unsigned"
	case float64:
		if cType == "float" {
			return uint64(math.Float32bits(float32(v))), true
		}
		return math.Float64bits(v), cType == "double"
	case bool:
		if v {
			bits = 1
		}
		return bits, cType == "bool"
	default:
		return 0, false
	}
}
