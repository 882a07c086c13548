package datastore

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/archive"
	"poisonlab/native/internal/format/jsonarray"
	"poisonlab/native/internal/format/npy"
	"poisonlab/native/internal/format/pickle"
	"poisonlab/native/internal/format/safetensors"
	"poisonlab/native/internal/format/sklearn"
	"poisonlab/native/internal/format/torch"
	"poisonlab/shared/weights"
)

// LoadWeights reads a safetensors, PyTorch, npz, npy, pickle, joblib or JSON file,
// which it recognises by content, and gives its tensors PyTorch's usual names.
func (s Store) LoadWeights(_ context.Context, name string) (weights.Set, error) {
	in, err := openToDepth(name, 0)
	if err != nil {
		return nil, badInput(err)
	}
	set, err := readWeights(in)
	return set, badInput(in.blame(err))
}

func readWeights(in *input) (weights.Set, error) {
	set, err := decodeWeights(in)
	if err != nil {
		return nil, err
	}
	set = standardNames(set)
	if len(set) == 0 {
		return nil, errors.New("it holds no tensors; save a state dict, or coef_ and intercept_")
	}
	seen := map[string]bool{}
	for _, t := range set {
		if seen[t.Name] {
			return nil, fmt.Errorf("two of its tensors stand for %q; keep one", t.Name)
		}
		seen[t.Name] = true
		if i := slices.IndexFunc(t.Values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }); i >= 0 {
			return nil, fmt.Errorf("value %d of tensor %q is %v; save the model again from a sound state", i+1, t.Name, t.Values[i])
		}
	}
	return set, nil
}

var errNotWeights = format.Unsupported("this is not a safetensors, PyTorch, scikit-learn, npz, npy or JSON file of weights")

func decodeWeights(in *input) (weights.Set, error) {
	var arrays []format.Array
	err := nameForeignModel(in)
	switch {
	case err != nil && !safetensors.Is(in.data): // whose first bytes, a length, could be anything
		return nil, err
	case in.isFolder():
		return nil, errors.New("this is a folder; name the weights file in it")
	case in.tree != nil && torch.IsArchive(in.tree):
		arrays, err = torch.ReadArchive(in.tree)
	case in.tree != nil:
		arrays, err = npy.ReadTree(in.tree)
	case safetensors.Is(in.data):
		return safetensors.Read(in.data)
	case pickle.Is(in.data):
		return readPickle(in.data)
	case npy.Is(in.data):
		arrays = make([]format.Array, 1)
		arrays[0], err = npy.Read(in.data)
		arrays[0].Name = "weight"
	case jsonarray.Is(in.data):
		arrays, err = jsonarray.Read(in.data)
	case isZlib(in.data):
		return readCompressedJoblib(in.data)
	default:
		return nil, errNotWeights
	}
	return tensorsOf(arrays), err
}

// tensorsOf keeps the numbers, and gives a linear model's weight any feature names.
func tensorsOf(arrays []format.Array) weights.Set {
	var set weights.Set
	names, _ := format.Find(arrays, format.FeatureNames)
	for _, a := range arrays {
		if a.Type == format.Text {
			continue
		}
		t := weights.Tensor{Name: a.Name, Shape: a.Shape, Values: a.Values()}
		if linearNames[strings.ToLower(a.Name)] == "weight" && len(a.Shape) > 0 && a.Shape[len(a.Shape)-1] == len(names.Text) {
			t.Features = names.Text
		}
		set = append(set, t)
	}
	return set
}

// readPickle reads a scikit-learn model with its recipe, or else a dict of arrays.
func readPickle(data []byte) (weights.Set, error) {
	root, _, err := pickle.Load(data)
	if err != nil {
		return nil, err
	}
	if set, found, err := sklearn.Read(root, len(data)); found {
		return set, err
	}
	arrays, err := torch.ReadPickle(data)
	return tensorsOf(arrays), err
}

// isZlib tests the header of RFC 1950: deflate with a 32 KiB window, and a check
// that makes the first two bytes a multiple of 31.
func isZlib(data []byte) bool {
	return len(data) > 2 && data[0] == 0x78 && binary.BigEndian.Uint16(data)%31 == 0
}

// readCompressedJoblib undoes zlib, which joblib's compress option uses by default.
func readCompressedJoblib(packed []byte) (weights.Set, error) {
	plain, err := archive.Inflate(packed)
	if err != nil {
		return nil, err
	}
	if !pickle.Is(plain) {
		return nil, errNotWeights
	}
	return readPickle(plain)
}
