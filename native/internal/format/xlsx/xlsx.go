// Package xlsx reads one sheet of an Excel workbook as text cells.
package xlsx

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/xuri/excelize/v2"
	"golang.org/x/net/html/charset"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/archive"
	"poisonlab/shared/advice"
	"poisonlab/shared/table"
)

// Is reports whether a zip archive is a workbook.
func Is(tree *archive.Tree) bool { return tree.Has("xl/workbook.xml") }

// Read returns the sheet with the given name, or else the first visible sheet
// that holds a table. A cell gives its stored value, however it is displayed.
func Read(name string, data []byte, sheetName string) (sheet *table.Sheet, err error) {
	// excelize trusts the indices in a workbook.
	defer func() {
		if recover() != nil {
			sheet, err = nil, damaged(nil)
		}
	}()
	if err := checkSheets(data); err != nil {
		return nil, err
	}
	// With the two limits equal, nothing goes to temporary files.
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{
		RawCellValue: true, UnzipSizeLimit: int64(format.MaxBytes), UnzipXMLSizeLimit: int64(format.MaxBytes),
	})
	if err != nil {
		return nil, damaged(err)
	}
	defer book.Close()
	names := book.GetSheetList()
	for _, candidate := range names {
		visible, _ := book.GetSheetVisible(candidate)
		if sheetName == "" && !visible || sheetName != "" && !strings.EqualFold(strings.TrimSpace(candidate), strings.TrimSpace(sheetName)) {
			continue
		}
		rows, err := readRows(book, candidate, len(data))
		if err != nil {
			return nil, err
		}
		if sheetName != "" || holdsTable(rows) {
			return newSheet(name, candidate, len(names), rows), nil
		}
	}
	if sheetName != "" {
		return nil, advice.Errorf("%v %q: there is no such sheet; the workbook has %.40q", advice.Key("sheet"), sheetName, names)
	}
	return nil, fmt.Errorf("none of the sheets %.40q holds a table", names)
}

// checkSheets bounds what the workbook unpacks to, and looks for broken XML,
// which excelize would take for the end of a sheet.
func checkSheets(data []byte) error {
	tree, err := archive.Open(data)
	if err != nil {
		return err
	}
	for _, name := range tree.Names() {
		if !strings.EqualFold(path.Dir(name), "xl/worksheets") || path.Ext(name) != ".xml" {
			continue
		}
		text, err := tree.Read(name)
		if err != nil {
			return err
		}
		decoder := xml.NewDecoder(bytes.NewReader(text))
		decoder.CharsetReader = charset.NewReaderLabel
		for err == nil {
			_, err = decoder.Token()
		}
		if !errors.Is(err, io.EOF) {
			return damaged(err)
		}
	}
	return nil
}

func damaged(err error) error {
	if err == nil {
		return format.Corrupt("the workbook is damaged; open it in a spreadsheet and save it again")
	}
	return format.Corrupt("the workbook is damaged (%w); open it in a spreadsheet and save it again", err)
}

type row struct {
	number int
	cells  []string
}

// Any sheet may take freeCells, and beyond that heldPerWritten for each that has content.
const (
	freeCells      = 1 << 20
	heldPerWritten = 50
)

func readRows(book *excelize.File, sheet string, fileSize int) ([]row, error) {
	reader, err := book.Rows(sheet)
	if err != nil {
		return nil, damaged(err)
	}
	defer reader.Close()
	var rows []row
	held, written, text := 0, 0, 0
	for number := 1; reader.Next(); number++ {
		cells, err := reader.Columns(excelize.Options{RawCellValue: true})
		if err != nil || number > excelize.TotalRows {
			return nil, damaged(err)
		}
		if len(cells) == 0 {
			continue
		}
		// A cell's address alone can put thousands of empty cells before it.
		held += len(cells)
		written += filled(cells)
		if held > max(freeCells, heldPerWritten*written) {
			return nil, format.TooLarge("the sheet %q is mostly empty cells; delete what lies to the right of the table", sheet)
		}
		// Any number of cells can refer to one long text, and each gets a copy.
		for _, cell := range cells {
			text += len(cell)
		}
		if archive.CheckGrowth(fileSize, text) != nil {
			return nil, format.TooLarge("the sheet %q has %d MiB of text by row %d; delete its columns of long texts", sheet, text>>20, number)
		}
		rows = append(rows, row{number, cells})
	}
	if err := reader.Error(); err != nil {
		return nil, damaged(err)
	}
	return rows, nil
}

func filled(cells []string) int {
	count := 0
	for _, cell := range cells {
		if cell != "" {
			count++
		}
	}
	return count
}

func holdsTable(rows []row) bool {
	wide := 0
	for _, r := range rows {
		if filled(r.cells) > 1 {
			wide++
		}
	}
	return wide > 2
}

func newSheet(file, name string, sheets int, rows []row) *table.Sheet {
	note := advice.Sprintf("Read the sheet %q.", name)
	if sheets > 1 {
		note = advice.Sprintf("Read the sheet %q, one of %d; choose another with %v.", name, sheets, advice.Key("sheet"))
	}
	return &table.Sheet{Name: file, Notes: []string{note.Plain}, Advice: note.Advice, Rows: func(visit func(int, []string) error) error {
		for _, r := range rows {
			if err := visit(r.number, r.cells); err != nil {
				return err
			}
		}
		return nil
	}}
}
