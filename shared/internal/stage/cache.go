package stage

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"io"
	"math"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/progress"
)

// arithmeticVersion changes whenever saved state would mean something else, so
// that it is computed again instead of being misread.
const arithmeticVersion = 7

// Entry is a place in the cache that runs share. Without a Store, nothing is kept.
type Entry struct {
	Store progress.Store
	Key   string
}

// Key names stored state by its kind and by everything that decides it.
func Key(kind string, deciding ...any) string {
	const keyBytes = 12
	hash := sha256.New()
	// Specs are checked before this, so they hold no NaN that could fail to encode.
	_ = json.NewEncoder(hash).Encode(append([]any{arithmeticVersion}, deciding...)) //nolint:errchkjson // as above
	return kind + "-" + hex.EncodeToString(hash.Sum(nil)[:keyBytes])
}

// Cached returns what any earlier run stored in the entry, or else computes it.
func Cached[T any](m progress.Monitor, e Entry, compute func(progress.Monitor) (T, error)) (value T, found bool, err error) {
	var stored struct{ Value T }
	if e.Store != nil && e.Store.Load(e.Key, &stored) {
		return stored.Value, true, nil
	}
	value, err = progress.Once(m, func(m progress.Monitor) (T, error) {
		stored.Value, err = compute(m)
		if err == nil && m.Err() == nil && e.Store != nil {
			// A cache that is full or read-only costs time, and nothing else.
			_ = e.Store.Save(e.Key, &stored)
		}
		return stored.Value, err
	})
	return value, false, err
}

// HoldsFit reports whether the entry has a trained model, without decoding its weights.
func (e Entry) HoldsFit() bool {
	var stored struct{ Value struct{ Steps int } }
	return e.Store != nil && e.Store.Load(e.Key, &stored)
}

// HoldsTarget is HoldsFit for a target.
func (e Entry) HoldsTarget() bool {
	var stored struct{ Value struct{ Origin string } }
	return e.Store != nil && e.Store.Load(e.Key, &stored)
}

// Digest identifies a data set and some weights by their content.
func Digest(data *dataset.Dataset, weights ...[]float64) string {
	hash := sha256.New()
	for _, points := range []dataset.Points{data.Train, data.Test} {
		hash.Write(points.Pixels)
		writeFloats(hash, points.Values, points.Labels, points.Weights)
		if sparse := points.Sparse; sparse != nil {
			writeFloats(hash, sparse.Starts)
			writeFloats(hash, sparse.Columns)
			writeFloats(hash, sparse.Values)
		}
	}
	writeFloats(hash, data.Mean, data.Std, data.Lower, data.Upper)
	for _, size := range append([]int{len(data.Classes)}, data.Shape...) {
		writeFloats(hash, []float64{float64(size)})
	}
	writeFloats(hash, weights...)
	return hex.EncodeToString(hash.Sum(nil))
}

// writeFloats writes each list after its length, so that no two lists run together. It
// writes only the values that are not zero, each after its distance from the last, since
// a table of categories is mostly zeros.
func writeFloats[T float64 | int | int32](hash io.Writer, lists ...[]T) {
	const blockBytes = 4096
	block := make([]byte, 0, 2*blockBytes)
	for _, list := range lists {
		block = binary.AppendUvarint(block, uint64(len(list)))
		last := -1
		for i, x := range list {
			if x == 0 {
				continue
			}
			block = binary.AppendUvarint(block, uint64(i-last))
			block = binary.LittleEndian.AppendUint64(block, math.Float64bits(float64(x)))
			last = i
			if len(block) >= blockBytes {
				_, _ = hash.Write(block)
				block = block[:0]
			}
		}
		block = append(block, 0) // no distance is 0, so this ends the list
	}
	_, _ = hash.Write(block)
}
