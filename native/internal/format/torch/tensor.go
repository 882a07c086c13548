package torch

import (
	"fmt"
	"slices"
	"strings"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/pickle"
)

const saveAdvice = "save its weights with torch.save(model.state_dict(), path)"

// types has the classes of storage, and the dtypes that have no class.
var types = map[pickle.Global]format.Type{
	"torch.DoubleStorage": format.Float64, "torch.FloatStorage": format.Float32, "torch.HalfStorage": format.Float16,
	"torch.BFloat16Storage": format.BFloat16, "torch.LongStorage": format.Int64, "torch.IntStorage": format.Int32,
	"torch.ShortStorage": format.Int16, "torch.CharStorage": format.Int8, "torch.ByteStorage": format.Uint8,
	"torch.BoolStorage": format.Bool, "torch.storage.UntypedStorage": format.Uint8,
	"torch.float8_e4m3fn": format.Float8E4M3, "torch.float8_e5m2": format.Float8E5M2,
}

// stateDict returns the arrays of the dict that holds the model, within root.
func stateDict(root any, pickleSize int, storage func(key string) ([]byte, error)) ([]format.Array, error) {
	dict := unwrap(root)
	if pickle.Get(dict, "_modules") != nil {
		return nil, format.Unsupported("it holds a whole Python model, which only its own code can load; %s", saveAdvice)
	}
	entries := pickle.Entries(dict)
	if isTensor(dict) {
		entries = []pickle.Entry{{Key: "weight", Value: dict}}
	}
	// Of a dict with a linear model only these matter; its other arrays may hold anything.
	if pickle.Get(dict, "coef_") != nil {
		entries = slices.DeleteFunc(slices.Clone(entries), func(e pickle.Entry) bool {
			return !slices.Contains([]string{"coef_", "intercept_", format.FeatureNames}, e.Key)
		})
	}
	r := reader{open: storage, opened: map[string][]byte{}, allowance: freeBytes + sharing*pickleSize}
	var arrays []format.Array
	for _, entry := range entries {
		a, found, err := r.array(entry.Value)
		if err != nil {
			return nil, fmt.Errorf("tensor %q: %w", entry.Key, err)
		}
		if found {
			a.Name = entry.Key
			arrays = append(arrays, a)
		}
	}
	if arrays == nil {
		return nil, format.Unsupported("it holds no state dict; %s", saveAdvice)
	}
	return arrays, nil
}

// unwrap descends from a checkpoint to the model in it.
func unwrap(dict any) any {
	const deepest = 4 // and a dict may contain itself
	for range deepest {
		var inner any
		for _, key := range format.ModelKeys {
			if value := pickle.Get(dict, key); inner == nil && pickle.Entries(value) != nil {
				inner = value
			}
		}
		if inner == nil {
			break
		}
		dict = inner
	}
	return dict
}

func isTensor(value any) bool {
	o, ok := value.(*pickle.Object)
	return ok && strings.HasPrefix(string(o.Class), "torch.") && strings.Contains(string(o.Class), "._rebuild")
}

const (
	// sharing is how many times over tensors may use the bytes of a file, as tied weights do.
	sharing = 8
	// freeBytes is what they may use in any case, as a small expanded tensor does.
	freeBytes = 1 << 20
)

type reader struct {
	open      func(key string) ([]byte, error)
	opened    map[string][]byte
	allowance int // bytes that arrays may still take
}

func (r *reader) spend(size int) error {
	r.allowance -= size
	if r.allowance < 0 {
		return format.TooLarge("the tensors are far larger than the file; call .contiguous() on them before saving")
	}
	return nil
}

func (r *reader) array(value any) (a format.Array, found bool, err error) {
	if number, ok := value.(float64); ok {
		return format.Numbers("", format.Float64, nil, []float64{number}), true, nil
	}
	if !isTensor(value) {
		a, found, err = pickle.Array(value)
		if err == nil {
			err = r.spend(len(a.Data) + 16*len(a.Text))
		}
		return a, found, err
	}
	call := value.(*pickle.Object)
	if inner, ok := call.Args.At(0).(*pickle.Object); ok && strings.HasPrefix(string(call.Class), "torch._utils._rebuild_parameter") {
		call = inner
	}
	if !strings.HasPrefix(string(call.Class), "torch._utils._rebuild_tensor") {
		return a, true, format.Unsupported("it is made by %q; save plain, dense tensors", call.Class)
	}
	a, err = r.tensor(call.Args)
	return a, true, err
}

// tensor takes the arguments of _rebuild_tensor: storage, offset, shape,
// strides, two more, and in version 3 a dtype.
func (r *reader) tensor(args pickle.Tuple) (format.Array, error) {
	reference, _ := args.At(0).(pickle.Persistent)
	key, t := storageOf(reference)
	if dtype, ok := args.At(6).(pickle.Global); ok {
		t = types[dtype]
	}
	if t == 0 {
		return format.Array{}, format.Unsupported("its element type; save it as float32")
	}
	if r.opened[key] == nil {
		data, err := r.open(key)
		if err != nil {
			return format.Array{}, err
		}
		r.opened[key], r.allowance = data, r.allowance+sharing*len(data)
	}
	data := r.opened[key]
	offset, hasOffset := args.At(1).(int)
	shape, hasShape := pickle.Ints(args.At(2))
	strides, hasStrides := pickle.Ints(args.At(3))
	count, err := format.Count(shape...)
	if err == nil {
		err = r.spend(count * t.Size())
	}
	switch {
	case err != nil:
		return format.Array{}, err
	case count == 0:
		return format.Array{Type: t, Shape: shape}, nil
	case !hasOffset || !hasShape || !hasStrides || !fits(len(data)/t.Size(), offset, shape, strides):
		return format.Array{}, format.Corrupt("it lies outside its storage")
	}
	return format.Array{Type: t, Shape: shape, Data: format.Gather(data[offset*t.Size():], t.Size(), shape, strides)}, nil
}

// fits reports whether a view with at least one element lies within a storage.
func fits(length, offset int, shape, strides []int) bool {
	if offset < 0 || offset >= length || len(shape) != len(strides) {
		return false
	}
	room := length - 1 - offset
	for axis, stride := range strides {
		steps := shape[axis] - 1
		if stride < 0 || steps > 0 && stride > room/steps {
			return false
		}
		room -= steps * stride
	}
	return true
}

// storageOf reads a reference of the form ("storage", class, key, device, count).
func storageOf(reference pickle.Persistent) (key string, t format.Type) {
	id, _ := reference.ID.(pickle.Tuple)
	class, _ := id.At(1).(pickle.Global)
	key, _ = id.At(2).(string)
	if id.At(5) != nil { // a view of another storage, from before PyTorch 0.4
		return key, 0
	}
	return key, types[class]
}
