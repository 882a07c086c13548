package parquet

import (
	"errors"

	pq "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	meta "github.com/parquet-go/parquet-go/format"

	"poisonlab/native/internal/format/archive"
	"poisonlab/shared/table"
)

// checkPages adds up what the pages' headers claim, and holds it to the limits.
// The library would allocate on their word.
func checkPages(file *pq.File, data []byte) error {
	var total claims
	rows := int64(0)
	for _, group := range file.Metadata().RowGroups {
		if group.NumRows < 0 {
			return damaged(errors.New("a negative number of rows"))
		}
		rows += min(group.NumRows, 1<<31)
		for _, chunk := range group.Columns {
			start, size := chunk.MetaData.DataPageOffset, chunk.MetaData.TotalCompressedSize
			if dictionary := chunk.MetaData.DictionaryPageOffset; dictionary > 0 {
				start = dictionary
			}
			if start < 0 || size < 0 || size > int64(len(data))-start {
				return damaged(errors.New("a column lies outside the file"))
			}
			if err := total.add(data[start : start+size]); err != nil {
				return damaged(err)
			}
			if err := archive.CheckGrowth(len(data), total.bytes); err != nil {
				return err
			}
		}
	}
	if err := archive.CheckMemory(total.bytes); err != nil {
		return err
	}
	// A value that is not a repeat takes at least a bit of the file.
	const bitsPerByte = 8
	rows = max(rows, 1)
	return table.CheckSize(int(rows), total.values/int(rows), bitsPerByte*len(data))
}

// claims is what pages say that they unpack to.
type claims struct{ bytes, values int }

func (c *claims) add(pages []byte) error {
	for len(pages) > 0 {
		var header meta.PageHeader
		reader := new(thrift.CompactProtocol).NewReaderFromBytes(pages)
		if err := thrift.NewDecoder(reader).Decode(&header); err != nil {
			return err
		}
		pages = pages[reader.BytesRead():]
		values := max(header.DataPageHeader.V.NumValues, header.DataPageHeaderV2.V.NumValues)
		if min(values, header.CompressedPageSize, header.UncompressedPageSize) < 0 || int(header.CompressedPageSize) > len(pages) ||
			header.DictionaryPageHeader.V.NumValues > header.UncompressedPageSize {
			return errors.New("a page has an impossible size")
		}
		pages = pages[header.CompressedPageSize:]
		c.bytes += int(header.UncompressedPageSize)
		c.values += int(values)
	}
	return nil
}
