package archive

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"errors"
	"hash/crc32"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"poisonlab/native/internal/format"
)

// ReadFile reads a file or a pipe of at most format.MaxBytes.
func ReadFile(name string) ([]byte, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	if info.Mode()&os.ModeDevice != 0 {
		return nil, format.Unsupported("it is a device, not a file")
	}
	errTooLarge := format.TooLarge("a file may hold up to %d GiB", format.MaxBytes>>30)
	if info.Size() >= int64(format.MaxBytes) {
		return nil, errTooLarge
	}
	if info.Size() > smallBytes {
		return stream{
			open:    func() (io.Reader, error) { return io.NewSectionReader(f, 0, info.Size()), nil },
			limit:   func() int { return format.MaxBytes },
			explain: func(err error) error { return err },
		}.readAll()
	}
	// A pipe has no size, and can be read only once. Its buffer doubles as it grows.
	content := bytes.NewBuffer(make([]byte, 0, info.Size()+bytes.MinRead))
	for {
		count, err := content.ReadFrom(io.LimitReader(f, smallBytes))
		switch {
		case err != nil || count < smallBytes:
			return content.Bytes(), err
		case content.Len() >= format.MaxBytes:
			return nil, errTooLarge
		}
		if err := CheckMemory(2 * content.Len()); err != nil {
			return nil, err
		}
	}
}

// Is reports whether data begins like a zip file or an uncompressed tar file.
func Is(data []byte) bool { return isZip(data) || isTar(data) }

// isTar asks for the zero byte too, or a table with mustard in it could pass.
func isTar(data []byte) bool {
	return len(data) > 265 && (string(data[257:263]) == "ustar\x00" || string(data[257:265]) == "ustar  \x00")
}

func isZip(data []byte) bool {
	return bytes.HasPrefix(data, []byte("PK\x03\x04")) || bytes.HasPrefix(data, []byte("PK\x05\x06"))
}

// Open lists a zip file or an uncompressed tar file.
func Open(data []byte) (*Tree, error) { return OpenUnpacked(data, len(data)) }

// OpenUnpacked is Open for an archive that came out of a file of the given size.
// That size sets the limit, so that layers of packing cannot multiply it.
func OpenUnpacked(data []byte, packed int) (*Tree, error) {
	switch {
	case isZip(data):
		return openZip(data, allowance(packed))
	case isTar(data):
		return openTar(data)
	}
	return nil, format.Corrupt("it does not begin like a zip or tar archive")
}

func openZip(data []byte, limit int) (*Tree, error) {
	z, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, format.Corrupt("the zip archive is cut short or damaged; copy or download it again")
	}
	t := newTree()
	t.root = pyTorchRoot(z.File)
	// archive/zip stops a member that outgrows its stated size, so this sum is a true bound.
	left, unpacked := uint64(limit), 0
	for _, f := range z.File {
		if f.UncompressedSize64 > left {
			return nil, errExplodes(limit)
		}
		left -= f.UncompressedSize64
		if !f.Mode().IsRegular() {
			continue
		}
		if f.Method != zip.Store {
			unpacked += int(f.UncompressedSize64)
		}
		if err := t.add(memberName(f), func() ([]byte, error) { return readMember(data, f) }); err != nil {
			return nil, err
		}
	}
	if err := CheckMemory(unpacked); err != nil {
		return nil, err
	}
	return t, nil
}

// pyTorchRoot returns the one folder of an archive that torch.save wrote, or "".
// It is named after the file as first saved, which may have been a hidden one.
func pyTorchRoot(files []*zip.File) string {
	for _, f := range files {
		if root, rest, _ := strings.Cut(memberName(f), "/"); rest == "data.pkl" && root != "__MACOSX" {
			return root + "/"
		}
	}
	return ""
}

// memberName takes a name that is not UTF-8 to be in the code page that the zip format prescribes.
func memberName(f *zip.File) string {
	if utf8.ValidString(f.Name) {
		return f.Name
	}
	name, _ := charmap.CodePage437.NewDecoder().String(f.Name) // every byte is a character
	return name
}

func readMember(data []byte, f *zip.File) ([]byte, error) {
	const encrypted = 1 // bit 0 of a member's flags
	if f.Flags&encrypted != 0 {
		return nil, format.Unsupported("the archive is encrypted; unpack it first")
	}
	if f.Method == zip.Store {
		return storedMember(data, f)
	}
	return stream{
		open:  func() (io.Reader, error) { return f.Open() },
		limit: func() int { return format.MaxBytes }, // openZip has checked the stated sizes
		explain: func(err error) error {
			if errors.Is(err, zip.ErrAlgorithm) {
				return format.Unsupported("zip compression method %d; unpack the archive first", f.Method)
			}
			return damaged(err)
		},
	}.readAll()
}

// storedMember shares the archive's memory, which makes a large .npz quick to load.
func storedMember(data []byte, f *zip.File) ([]byte, error) {
	start, err := f.DataOffset()
	if err != nil {
		return nil, damaged(err)
	}
	end := start + int64(f.UncompressedSize64)
	if start < 0 || end > int64(len(data)) {
		return nil, damaged(io.ErrUnexpectedEOF)
	}
	// PyTorch can be told to write 0 instead of a checksum.
	if f.CRC32 != 0 && crc32.ChecksumIEEE(data[start:end]) != f.CRC32 {
		return nil, damaged(zip.ErrChecksum)
	}
	return data[start:end:end], nil
}

func openTar(data []byte) (*Tree, error) {
	t, source := newTree(), bytes.NewReader(data)
	r := tar.NewReader(source)
	for {
		header, err := r.Next()
		if errors.Is(err, io.EOF) {
			return t, nil
		}
		if err != nil {
			return nil, damaged(err)
		}
		if header.Typeflag == tar.TypeGNUSparse || header.PAXRecords["GNU.sparse.major"] != "" || header.PAXRecords["GNU.sparse.size"] != "" {
			return nil, format.Unsupported("%q is a sparse file; unpack the archive first", header.Name)
		}
		if header.Typeflag != tar.TypeReg {
			continue
		}
		if header.Size > int64(source.Len()) {
			return nil, damaged(io.ErrUnexpectedEOF)
		}
		content := data[len(data)-source.Len():][:header.Size:header.Size]
		if err := t.add(header.Name, func() ([]byte, error) { return content, nil }); err != nil {
			return nil, err
		}
	}
}
