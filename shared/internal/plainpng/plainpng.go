// Package plainpng writes small PNG files with no compression. Package image/png would
// bring its decoder and a compressor into the WebAssembly.
package plainpng

import (
	"encoding/binary"
	"hash/adler32"
	"hash/crc32"
	"image"
	"image/color"
	"slices"
)

// Encode writes an opaque image (ISO 15948, with the stored blocks of RFC 1950 and 1951).
func Encode(picture image.Image) []byte {
	const (
		signature           = "\x89PNG\r\n\x1a\n"
		bitDepth, trueColor = 8, 2
		noFilter            = 0
		zlibHeader          = "\x78\x01"
		largestBlock        = 1<<16 - 1
	)
	bounds := picture.Bounds()
	var rows []byte
	for y := bounds.Min.Y; y < bounds.Max.Y; y++ {
		rows = append(rows, noFilter)
		for x := bounds.Min.X; x < bounds.Max.X; x++ {
			pixel, _ := color.NRGBAModel.Convert(picture.At(x, y)).(color.NRGBA) // the model's own type
			rows = append(rows, pixel.R, pixel.G, pixel.B)
		}
	}
	// A stored block is whether it is the last, its length, the length's complement, and its bytes.
	stream := []byte(zlibHeader)
	for block := range slices.Chunk(rows, largestBlock) {
		stream = binary.LittleEndian.AppendUint16(append(stream, 0), uint16(len(block)))
		stream = binary.LittleEndian.AppendUint16(stream, ^uint16(len(block)))
		stream = append(stream, block...)
	}
	stream = append(stream, 1, 0, 0, 0xff, 0xff)
	stream = binary.BigEndian.AppendUint32(stream, adler32.Checksum(rows))

	header := binary.BigEndian.AppendUint32(nil, uint32(bounds.Dx()))
	header = binary.BigEndian.AppendUint32(header, uint32(bounds.Dy()))
	header = append(header, bitDepth, trueColor, 0, 0, 0) // the usual compression and filters, not interlaced
	return slices.Concat([]byte(signature), chunk("IHDR", header), chunk("IDAT", stream), chunk("IEND", nil))
}

func chunk(kind string, content []byte) []byte {
	checked := append([]byte(kind), content...)
	whole := append(binary.BigEndian.AppendUint32(nil, uint32(len(content))), checked...)
	return binary.BigEndian.AppendUint32(whole, crc32.ChecksumIEEE(checked))
}
