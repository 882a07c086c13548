// Package format holds what the file readers below it share: their errors,
// their limits and a typed array.
//
// A reader takes a whole file as bytes. It compares every size that a header
// claims with the bytes that are there before it allocates, and it runs nothing.
package format

import (
	"errors"
	"fmt"

	"poisonlab/shared/advice"
)

// MaxBytes is the most that a file or an archive may hold once unpacked, and
// the most memory that one array made from it may take.
const MaxBytes = min(8<<30, int(^uint(0)>>1))

// MaxRank is the most axes that an array may have.
const MaxRank = 32

// Every error of a reader matches one of these.
var (
	ErrCorrupt     = errors.New("corrupt")
	ErrUnsupported = errors.New("unsupported")
	ErrTooLarge    = errors.New("too large")
)

// Corrupt reports a file that breaks the rules of its own format.
func Corrupt(format string, args ...any) error { return kindOf(ErrCorrupt, format, args) }

// Unsupported reports a file that may be valid, but that this program does not read.
func Unsupported(format string, args ...any) error { return kindOf(ErrUnsupported, format, args) }

// TooLarge reports a file beyond a stated limit.
func TooLarge(format string, args ...any) error { return kindOf(ErrTooLarge, format, args) }

func kindOf(kind error, format string, args []any) error {
	return fmt.Errorf("%w: %w", kind, advice.Errorf(format, args...))
}

// Count multiplies the sizes of a shape. It fails on a negative size, and
// before the product, with empty sizes left out, can pass MaxBytes.
func Count(shape ...int) (int, error) {
	if len(shape) > MaxRank {
		return 0, TooLarge("an array has more than %d axes", MaxRank)
	}
	count, bound := 1, 1
	for _, size := range shape {
		if size < 0 {
			return 0, Corrupt("the shape %v has a negative size", shape)
		}
		if size > MaxBytes/bound {
			return 0, TooLarge("an array of shape %v is above the limit of %d GiB", shape, MaxBytes>>30)
		}
		count *= size
		bound *= max(size, 1)
	}
	return count, nil
}
