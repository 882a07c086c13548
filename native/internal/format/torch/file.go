// Package torch reads the state dict in a file that torch.save or pickle.dump
// wrote. It runs no code from the file.
package torch

import (
	"encoding/binary"
	"path"
	"strings"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/archive"
	"poisonlab/native/internal/format/pickle"
)

// legacyMagic is the number that begins a file from before PyTorch 1.6, as pickled.
const legacyMagic = "\x6c\xfc\x9c\x46\xf9\x20\x6a\xa8\x50\x19"

// IsArchive reports whether a zip archive is one of PyTorch's.
func IsArchive(tree *archive.Tree) bool { return findPickle(tree) != "" }

func findPickle(tree *archive.Tree) string {
	for _, name := range tree.Names() {
		if path.Base(name) == "data.pkl" && strings.Count(name, "/") <= 1 {
			return name
		}
	}
	return ""
}

// ReadArchive reads the zip format of PyTorch 1.6 and later.
func ReadArchive(tree *archive.Tree) ([]format.Array, error) {
	name := findPickle(tree)
	beside := func(file string) string { return path.Join(path.Dir(name), file) }
	if tree.Has(beside("constants.pkl")) {
		return nil, format.Unsupported("this is a TorchScript program; %s", saveAdvice)
	}
	if order, err := tree.Read(beside("byteorder")); err == nil && string(order) != "little" {
		return nil, format.Unsupported("it was saved on a big-endian machine; save it as safetensors")
	}
	data, err := tree.Read(name)
	if err != nil {
		return nil, err
	}
	root, _, err := pickle.Load(data)
	if err != nil {
		return nil, err
	}
	return stateDict(root, len(data), func(key string) ([]byte, error) { return tree.Read(beside("data") + "/" + key) })
}

// ReadPickle reads PyTorch's older format, or a plain pickle that holds NumPy
// arrays.
func ReadPickle(data []byte) ([]format.Array, error) {
	root, rest, err := pickle.Load(data)
	if err != nil {
		return nil, err
	}
	storages, size := map[string][]byte{}, len(data)
	if root == legacyMagic {
		// A version, a description of the machine, the object, and the order of its storages.
		var parts [4]any
		for i := range parts {
			parts[i], rest, err = pickle.Load(rest)
			if err != nil {
				return nil, format.Corrupt("the PyTorch file is cut short or damaged")
			}
		}
		storages, err = splitStorages(parts[2], pickle.Items(parts[3]), rest)
		if err != nil {
			return nil, err
		}
		root, size = parts[2], size-len(rest)
	}
	return stateDict(root, size, func(key string) ([]byte, error) {
		if storages[key] == nil {
			return nil, format.Corrupt("the storage %q is missing", key)
		}
		return storages[key], nil
	})
}

// splitStorages cuts up the end of a legacy file. Each storage there has a count
// of elements, whose size only the references to it tell.
func splitStorages(root any, keys []any, rest []byte) (map[string][]byte, error) {
	sizes := elementSizes(root)
	storages := map[string][]byte{}
	for _, item := range keys {
		key, _ := item.(string)
		size := uint64(sizes[key])
		if size == 0 {
			return nil, format.Unsupported("the storage %q has an unknown type; %s", key, saveAdvice)
		}
		if len(rest) < 8 || binary.LittleEndian.Uint64(rest) > uint64(len(rest)-8)/size {
			return nil, format.Corrupt("the PyTorch file is cut short")
		}
		end := 8 + binary.LittleEndian.Uint64(rest)*size
		storages[key], rest = rest[8:end], rest[end:]
	}
	return storages, nil
}

// elementSizes finds every storage that root refers to, an optimiser's too.
func elementSizes(root any) map[string]int {
	sizes, seen := map[string]int{}, map[any]bool{}
	for queue := []any{root}; len(queue) > 0; {
		value := queue[len(queue)-1]
		queue = queue[:len(queue)-1]
		switch v := value.(type) {
		case pickle.Persistent:
			if key, t := storageOf(v); t != 0 {
				sizes[key] = t.Size()
			}
		case pickle.Tuple:
			if len(v) > 0 && !seen[&v[0]] {
				seen[&v[0]], queue = true, append(queue, v...)
			}
		case *pickle.Object:
			if !seen[v] {
				seen[v], queue = true, append(append(queue, v.Args, v.State), v.Items...)
				for _, entry := range v.Pairs {
					queue = append(queue, entry.Value)
				}
			}
		}
	}
	return sizes
}
