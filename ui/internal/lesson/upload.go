package lesson

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"poisonlab/shared/dataset"
	"poisonlab/shared/table"
	"poisonlab/ui/internal/view"
)

// upload is a reader's table. It stays in the worker's memory, and out of links.
type upload struct {
	name    string
	content []byte
	// label and ignored are positions from 1, or empty.
	label, ignored string
	columns        []view.Option
	// across and up are the features that the picture shows.
	across, up int

	data *dataset.Dataset
	err  error
}

func (s *Session) load(name string, content []byte) {
	if s.lesson != &ownTable {
		s.state, _ = openLink(ownTable.file, "")
	}
	s.table, s.shown = &upload{name: name, content: content, up: 1}, &scene{}
	s.readTable()
}

func (s *Session) readTable() {
	u := s.table
	s.forget()
	u.data, u.err = u.read()
	if u.err == nil {
		u.across, u.up = min(u.across, u.data.Train.Width-1), min(u.up, u.data.Train.Width-1)
	}
}

func (u *upload) read() (*dataset.Dataset, error) {
	if len(u.content) > view.LargestTable {
		return nil, fmt.Errorf("%s is over the %d MB that the playground takes; use poisonlab audit or the lab for larger tables", u.name, view.LargestTable>>20)
	}
	options := table.Options{Label: u.label}
	if u.ignored != "" {
		options.Ignore = []string{u.ignored}
	}
	sheet, err := table.Parse(u.name, u.content, options)
	if err != nil {
		return nil, err
	}
	// The menus need the columns' names most when the table cannot be built.
	const lookAhead = 10
	var header []string
	err = sheet.Rows(func(row int, cells []string) error {
		if row > lookAhead && header != nil {
			return io.EOF
		}
		if filled(cells) > filled(header) {
			header = slices.Clone(cells)
		}
		return nil
	})
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	u.columns = menuOf(header, 1)
	data, err := table.Build(sheet, nil, options)
	if err == nil && data.Train.Width*len(data.Classes) > mostWeights {
		return nil, fmt.Errorf("%s has %d features and %d classes, too many for the playground; leave a column out, or use poisonlab audit",
			u.name, data.Train.Width, len(data.Classes))
	}
	return data, err
}

// mostWeights keeps an attack on a table to a few seconds.
const mostWeights = 1000

func filled(cells []string) int {
	return len(slices.DeleteFunc(slices.Clone(cells), func(cell string) bool { return cell == "" }))
}

// menuOf numbers names from first.
func menuOf(names []string, first int) []view.Option {
	var options []view.Option
	for i, name := range names[:min(len(names), mostWeights)] {
		options = append(options, view.Option{Value: strconv.Itoa(first + i), Label: fmt.Sprintf("%d. %.40s", i+1, name)})
	}
	return options
}
