package npy

import (
	"archive/zip"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"strconv"
	"strings"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/dtype"
)

// WriteZip writes arrays of numbers as an uncompressed .npz file. The same
// arrays always give the same bytes.
func WriteZip(w io.Writer, arrays ...format.Array) error {
	const january1980 = 1<<5 | 1 // the earliest date that a zip file can hold
	const zipVersion = 20        // 2.0, which every reader supports
	z := zip.NewWriter(w)
	for _, a := range arrays {
		head, err := header(a)
		if err != nil {
			return fmt.Errorf("writing %s: %w", a.Name, err)
		}
		size := uint64(len(head) + len(a.Data))
		member, err := z.CreateRaw(&zip.FileHeader{
			Name: a.Name + ".npy", Method: zip.Store, ReaderVersion: zipVersion, CreatorVersion: zipVersion,
			ModifiedDate:     january1980, //nolint:staticcheck // CreateRaw ignores Modified
			CRC32:            crc32.Update(crc32.ChecksumIEEE(head), crc32.IEEETable, a.Data),
			CompressedSize64: size, UncompressedSize64: size,
		})
		if err != nil {
			return err
		}
		for _, part := range [][]byte{head, a.Data} {
			if _, err := member.Write(part); err != nil {
				return err
			}
		}
	}
	return z.Close()
}

func header(a format.Array) ([]byte, error) {
	if err := a.Check(); err != nil {
		return nil, err
	}
	descr := dtype.Of(a.Type)
	if descr == "" {
		return nil, format.Unsupported("NumPy has no such element type")
	}
	var shape strings.Builder
	for _, size := range a.Shape {
		shape.WriteString(strconv.Itoa(size) + ", ")
	}
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", descr, shape.String())
	// The values start at a multiple of 64 bytes, after two for the version and two for the length.
	const alignment, versionAndLength = 64, 4
	text += strings.Repeat(" ", alignment-1-(len(magic)+versionAndLength+len(text))%alignment) + "\n"
	head := binary.LittleEndian.AppendUint16([]byte(magic+"\x01\x00"), uint16(len(text)))
	return append(head, text...), nil
}
