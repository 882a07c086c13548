package archive

import (
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"compress/zlib"
	"errors"
	"io"

	"poisonlab/native/internal/format"
)

// Real data shrinks by a few times, and a table of mostly zeros by a few hundred.
// Anything may unpack to freeBytes; beyond that, to maxRatio times its size.
const (
	freeBytes = 256 << 20
	maxRatio  = 200
)

// allowance is the most that a file of the given size may unpack to.
func allowance(size int) int {
	return max(freeBytes, min(size, format.MaxBytes/maxRatio)*maxRatio)
}

// CheckGrowth refuses to let a file of the packed size become so many bytes.
func CheckGrowth(packed, unpacked int) error {
	if limit := allowance(packed); unpacked > limit {
		return errExplodes(limit)
	}
	return nil
}

func errExplodes(limit int) error {
	return format.TooLarge("it unpacks to more than %d MiB, and to over %d times its size or the limit of %d GiB; if it is real data, unpack it first",
		limit>>20, maxRatio, format.MaxBytes>>30)
}

// Decompress undoes gzip or bzip2, which it recognises by content. It returns
// any other data as it is.
func Decompress(data []byte) ([]byte, error) {
	switch {
	case bytes.HasPrefix(data, []byte("\x1f\x8b")):
		return unpack(data, func(r io.Reader) (io.Reader, error) { return gzip.NewReader(r) })
	case len(data) > 10 && string(data[:3]) == "BZh" && string(data[4:10]) == "1AY&SY": // the mark of the first block
		return unpack(data, func(r io.Reader) (io.Reader, error) { return bzip2.NewReader(r), nil })
	default:
		return data, otherPacking(data)
	}
}

// Inflate undoes zlib, whose two-byte header is too weak a mark for Decompress to go by.
func Inflate(data []byte) ([]byte, error) {
	return unpack(data, func(r io.Reader) (io.Reader, error) { return zlib.NewReader(r) })
}

func unpack(data []byte, decoder func(io.Reader) (io.Reader, error)) ([]byte, error) {
	source := bytes.NewReader(data)
	return stream{
		open: func() (io.Reader, error) {
			source.Reset(data)
			return decoder(source)
		},
		// The ratio holds for every beginning of the file, so a bomb ends at freeBytes.
		limit:   func() int { return allowance(len(data) - source.Len()) },
		explain: damaged,
	}.readAll()
}

func otherPacking(data []byte) error {
	for magic, name := range map[string]string{
		"\xfd7zXZ\x00": "xz", "\x28\xb5\x2f\xfd": "Zstandard", "7z\xbc\xaf\x27\x1c": "7-Zip", "Rar!\x1a\x07": "RAR",
	} {
		if bytes.HasPrefix(data, []byte(magic)) {
			return format.Unsupported("it is packed with %s; unpack it first", name)
		}
	}
	return nil
}

func damaged(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return format.Corrupt("the archive is cut short; copy or download it again")
	}
	return format.Corrupt("the archive is damaged (%w); copy or download it again", err)
}
