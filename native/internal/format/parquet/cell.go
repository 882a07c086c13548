package parquet

import (
	"encoding/binary"
	"encoding/hex"
	"math/big"
	"strconv"
	"time"
	"unicode/utf8"

	pq "github.com/parquet-go/parquet-go"
	meta "github.com/parquet-go/parquet-go/format"

	"poisonlab/native/internal/format"
)

// cellType spells a column's values as a CSV export would, so that both read alike.
type cellType struct {
	numeric bool
	text    func(pq.Value) string
}

func cellTypeOf(t pq.Type) cellType {
	if logical := t.LogicalType(); logical != nil {
		switch logical := logical.Value.(type) {
		case *meta.DecimalType:
			return cellType{true, func(v pq.Value) string { return unscaled(v).String() + "e" + strconv.Itoa(-int(logical.Scale)) }}
		case *meta.IntType:
			if !logical.IsSigned {
				return cellType{true, unsignedText}
			}
		case *meta.DateType:
			return cellType{false, dateText}
		case *meta.TimestampType:
			return cellType{false, func(v pq.Value) string { return timestampText(v.Int64(), logical.Unit) }}
		}
	}
	switch t.Kind() {
	case pq.Boolean:
		return cellType{false, func(v pq.Value) string { return strconv.FormatBool(v.Boolean()) }}
	case pq.Int32, pq.Int64:
		return cellType{true, func(v pq.Value) string { return strconv.FormatInt(signed(v), 10) }}
	case pq.Float:
		return cellType{true, func(v pq.Value) string { return strconv.FormatFloat(float64(v.Float()), 'g', -1, 32) }}
	case pq.Double:
		return cellType{true, func(v pq.Value) string { return strconv.FormatFloat(v.Double(), 'g', -1, 64) }}
	case pq.Int96:
		return cellType{false, sparkTimestampText}
	default:
		return cellType{false, bytesText}
	}
}

func signed(v pq.Value) int64 {
	if v.Kind() == pq.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func unsignedText(v pq.Value) string {
	if v.Kind() == pq.Int32 {
		return strconv.FormatUint(uint64(v.Uint32()), 10)
	}
	return strconv.FormatUint(v.Uint64(), 10)
}

// unscaled reads a decimal's digits, which bytes hold in big-endian two's complement.
func unscaled(v pq.Value) *big.Int {
	if v.Kind() == pq.Int32 || v.Kind() == pq.Int64 {
		return big.NewInt(signed(v))
	}
	digits := v.ByteArray()
	number := new(big.Int).SetBytes(digits)
	if len(digits) > 0 && int8(digits[0]) < 0 {
		number.Sub(number, new(big.Int).Lsh(big.NewInt(1), uint(8*len(digits))))
	}
	return number
}

// markHalves finds the columns of 16-bit floats, which the library takes for plain bytes.
func markHalves(schema []meta.SchemaElement, leaves []leaf) {
	next := 0
	for _, element := range schema {
		if !element.Type.Valid { // a group
			continue
		}
		if _, half := element.LogicalType.Value.(*meta.Float16Type); half {
			leaves[next].cellType = cellType{true, halfText}
		}
		next++
	}
}

func halfText(v pq.Value) string {
	half := format.Array{Type: format.Float16, Shape: []int{1}, Data: v.ByteArray()}
	return strconv.FormatFloat(half.Values()[0], 'g', -1, 64)
}

const secondsPerDay = 24 * 60 * 60

func dateText(v pq.Value) string {
	return time.Unix(signed(v)*secondsPerDay, 0).UTC().Format(time.DateOnly)
}

func timestampText(ticks int64, unit meta.TimeUnit) string {
	moment := time.Unix(0, ticks)
	switch unit.Value.(type) {
	case *meta.MilliSeconds:
		moment = time.UnixMilli(ticks)
	case *meta.MicroSeconds:
		moment = time.UnixMicro(ticks)
	}
	return moment.UTC().Format(time.RFC3339Nano)
}

// sparkTimestampText reads 96 bits: the nanoseconds of the day, and its Julian number.
func sparkTimestampText(v pq.Value) string {
	const julianEpoch = 2440588 // 1 January 1970
	bits := v.ByteArray()
	days := int64(binary.LittleEndian.Uint32(bits[8:])) - julianEpoch
	return time.Unix(days*secondsPerDay, int64(binary.LittleEndian.Uint64(bits))).UTC().Format(time.RFC3339Nano)
}

// bytesText marks binary content, so that it is never taken for a number.
func bytesText(v pq.Value) string {
	if content := v.ByteArray(); !utf8.Valid(content) {
		return "0x" + hex.EncodeToString(content)
	}
	return string(v.ByteArray())
}
