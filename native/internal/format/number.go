package format

import (
	"encoding/binary"
	"math"
)

// Type is the type of an array's elements.
type Type uint8

// The element types.
const (
	Bool Type = iota + 1
	Uint8
	Uint16
	Uint32
	Uint64
	Int8
	Int16
	Int32
	Int64
	Float8E4M3
	Float8E5M2
	Float16
	BFloat16
	Float32
	Float64
	Text // the elements are in Array.Text
)

var le = binary.LittleEndian

var types = [...]struct {
	size int
	read func([]byte) float64
}{
	Bool:   {1, func(b []byte) float64 { return float64(min(b[0], 1)) }},
	Uint8:  {1, func(b []byte) float64 { return float64(b[0]) }},
	Uint16: {2, func(b []byte) float64 { return float64(le.Uint16(b)) }},
	Uint32: {4, func(b []byte) float64 { return float64(le.Uint32(b)) }},
	Uint64: {8, func(b []byte) float64 { return float64(le.Uint64(b)) }},
	Int8:   {1, func(b []byte) float64 { return float64(int8(b[0])) }},
	Int16:  {2, func(b []byte) float64 { return float64(int16(le.Uint16(b))) }},
	Int32:  {4, func(b []byte) float64 { return float64(int32(le.Uint32(b))) }},
	Int64:  {8, func(b []byte) float64 { return float64(int64(le.Uint64(b))) }},

	Float8E4M3: {1, func(b []byte) float64 { return e4m3(b[0]) }},
	Float8E5M2: {1, func(b []byte) float64 { return half(uint16(b[0]) << 8) }},
	Float16:    {2, func(b []byte) float64 { return half(le.Uint16(b)) }},
	BFloat16:   {2, func(b []byte) float64 { return float64(math.Float32frombits(uint32(le.Uint16(b)) << 16)) }},
	Float32:    {4, func(b []byte) float64 { return float64(math.Float32frombits(le.Uint32(b))) }},
	Float64:    {8, func(b []byte) float64 { return math.Float64frombits(le.Uint64(b)) }},
	Text:       {},
}

// Size returns the bytes in one element, or 0 for Text.
func (t Type) Size() int { return types[t].size }

// IsInteger reports whether t holds only whole numbers.
func (t Type) IsInteger() bool { return t <= Int64 }

// half decodes IEEE 754 binary16: a sign bit, 5 of exponent with the bias 15, and 10 of fraction.
func half(bits uint16) float64 {
	sign, exponent, fraction := int(bits>>15), int(bits>>10&31), int(bits&1023)
	switch {
	case exponent < 31:
		return smallFloat(sign, exponent, fraction, 10, 15)
	case fraction == 0:
		return math.Inf(-sign)
	}
	return math.NaN()
}

// e4m3 decodes the 8-bit float with 4 bits of exponent, the bias 7, and 3 of fraction.
// It has no infinity, and one NaN of each sign.
func e4m3(bits byte) float64 {
	if bits&127 == 127 {
		return math.NaN()
	}
	return smallFloat(int(bits>>7), int(bits>>3&15), int(bits&7), 3, 7)
}

// smallFloat is (−1)^sign · 1.fraction · 2^(exponent−bias), or, for the exponent 0,
// (−1)^sign · 0.fraction · 2^(1−bias).
func smallFloat(sign, exponent, fraction, fractionBits, bias int) float64 {
	if exponent > 0 {
		fraction |= 1 << fractionBits
	}
	return float64(1-2*sign) * math.Ldexp(float64(fraction), max(exponent, 1)-bias-fractionBits)
}
