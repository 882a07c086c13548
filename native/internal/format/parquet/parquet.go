// Package parquet reads an Apache Parquet file as rows of text cells.
package parquet

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	pq "github.com/parquet-go/parquet-go"

	"poisonlab/native/internal/format"
	"poisonlab/shared/table"
)

// Is reports whether data begins as Parquet does: with its mark, and then binary
// content, which tells it from a table whose first column is named PAR1.
func Is(data []byte) bool {
	marked := bytes.HasPrefix(data, []byte("PAR1")) || bytes.HasPrefix(data, []byte("PARE"))
	return marked && len(data) > 4 && data[4] < ' ' && !strings.ContainsRune("\t\r\n", rune(data[4]))
}

// leaf is one stored column, which gives width cells from the first.
type leaf struct {
	name         string
	list         bool
	first, width int
	cellType
}

// Read returns the file's table. A struct's fields are columns, and so are the
// items of a list that has one length in all rows, such as an embedding.
func Read(name string, data []byte) (*table.Sheet, error) {
	if bytes.HasPrefix(data, []byte("PARE")) {
		return nil, format.Unsupported("this Parquet file is encrypted; save it without encryption")
	}
	var file *pq.File
	var leaves []leaf
	err := guarded(func() (err error) {
		file, err = pq.OpenFile(bytes.NewReader(data), int64(len(data)), pq.SkipPageIndex(true), pq.SkipBloomFilters(true))
		if err != nil {
			return damaged(err)
		}
		leaves = leavesOf(file.Root(), nil)
		markHalves(file.Metadata().Schema, leaves)
		return checkPages(file, data)
	})
	if err == nil {
		err = measureLists(file, leaves)
	}
	if err != nil {
		return nil, err
	}

	sheet := &table.Sheet{Name: name, Notes: []string{"Read as Parquet."}}
	for i := range leaves {
		l := &leaves[i]
		l.first = len(sheet.Columns)
		if err := table.CheckSize(0, l.first+l.width, 0); err != nil {
			return nil, err
		}
		if l.width == 0 {
			sheet.Notes = append(sheet.Notes, fmt.Sprintf("Left out the column %.40q, whose lists differ in length.", l.name))
		}
		for item := range l.width {
			column := table.Column{Name: l.name, Numeric: l.numeric}
			if l.list {
				column.Name += "_" + strconv.Itoa(item)
			}
			sheet.Columns = append(sheet.Columns, column)
		}
	}
	if len(sheet.Columns) < 2 {
		return nil, errors.New("it has fewer than two columns that can be read; a table needs a feature and a label")
	}
	sheet.Rows = func(visit func(int, []string) error) error {
		return visitCells(file, leaves, len(sheet.Columns), visit)
	}
	return sheet, nil
}

// leavesOf names a column by its path, down to the list that holds it if there is one.
func leavesOf(column *pq.Column, path []string) (leaves []leaf) {
	if column.Leaf() {
		return []leaf{{name: strings.Join(path, "."), list: column.MaxRepetitionLevel() > 0, width: 1, cellType: cellTypeOf(column.Type())}}
	}
	for _, child := range column.Columns() {
		childPath := path
		wrapper := child.Repeated() && !child.Leaf() || column.Repeated() && len(column.Columns()) == 1
		if !wrapper || len(path) == 0 {
			childPath = append(slices.Clip(path), child.Name())
		}
		leaves = append(leaves, leavesOf(child, childPath)...)
	}
	return leaves
}

// measureLists gives each list its length as its width, or 0 if that varies.
func measureLists(file *pq.File, leaves []leaf) error {
	if !slices.ContainsFunc(leaves, func(l leaf) bool { return l.list }) {
		return nil
	}
	measured := make([]bool, len(leaves))
	return eachRow(file, func(row pq.Row) error {
		for i, values := range row.Range {
			if absent := len(values) == 1 && values[0].IsNull(); absent {
				continue
			}
			if !measured[i] {
				measured[i] = true
				leaves[i].width = len(values)
			} else if len(values) != leaves[i].width {
				leaves[i].width = 0
			}
		}
		return nil
	})
}

func visitCells(file *pq.File, leaves []leaf, width int, visit func(int, []string) error) error {
	cells := make([]string, width)
	number := 0
	return eachRow(file, func(row pq.Row) error {
		clear(cells)
		for i, values := range row.Range {
			l := &leaves[i]
			for item, value := range values[:min(len(values), l.width)] {
				if !value.IsNull() {
					cells[l.first+item] = l.text(value)
				}
			}
		}
		number++
		return visit(number, cells)
	})
}

// eachRow fails if a group holds another number of rows than the footer says.
func eachRow(file *pq.File, visit func(pq.Row) error) error {
	const batchRows = 64
	batch := make([]pq.Row, batchRows)
	readGroup := func(group pq.RowGroup) error {
		rows := group.Rows()
		defer rows.Close()
		for left := group.NumRows(); left > 0; {
			count, err := rows.ReadRows(batch[:min(batchRows, left)])
			if err != nil && !errors.Is(err, io.EOF) {
				return damaged(err)
			}
			if count == 0 {
				return damaged(errors.New("rows are missing"))
			}
			for _, row := range batch[:count] {
				if err := visit(row); err != nil {
					return err
				}
			}
			left -= int64(count)
		}
		return nil
	}
	return guarded(func() error {
		for _, group := range file.RowGroups() {
			if err := readGroup(group); err != nil {
				return err
			}
		}
		return nil
	})
}

// guarded turns a panic into an error, since the library trusts the indices in a file.
func guarded(read func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = damaged(fmt.Errorf("%.100v", cause))
		}
	}()
	return read()
}

func damaged(err error) error {
	return format.Corrupt("the Parquet file is cut short or damaged (%w); copy or write it again", err)
}
