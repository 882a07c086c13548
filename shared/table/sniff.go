package table

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
)

// CheckContent recognises what a failed download or checkout leaves under a
// data file's name: nothing, a web page or a Git LFS pointer.
func CheckContent(data []byte) error {
	head := bytes.TrimPrefix(data[:min(len(data), 512)], []byte("\ufeff"))
	text := strings.ToLower(string(bytes.TrimSpace(head)))
	switch {
	case len(data) == 0:
		return errors.New("the file is empty")
	case strings.HasPrefix(text, "version https://git-lfs"):
		return errors.New("this is a Git LFS pointer, not the data; run `git lfs pull` in its repository")
	case hasAnyPrefix(text, "<!doctype html", "<html", "<head>", "<body", "<table", "<!--"),
		strings.HasPrefix(text, "<?xml") && strings.Contains(text, "<html"):
		return errors.New("this is an HTML page, not the data; a download may have saved an error or login page under this name")
	case strings.HasPrefix(text, "<?xml"):
		return errors.New("this is an XML document, not the data; a download may have saved an error message under this name")
	}
	return nil
}

// otherFormats are the beginnings of files that people take for tables.
var otherFormats = [][2]string{
	{"PK\x03\x04", "a workbook or a zip archive"},
	{"\x1f\x8b", "a gzip archive"},
	{"\xd0\xcf\x11\xe0", "an old (.xls) or password-protected workbook"},
	{"PAR1\x15", "a Parquet file, which only the command line and the lab read"},
	{"ARROW1\x00", "an Arrow or Feather file"},
	{"\x89HDF", "an HDF5 file"},
	{"MATLAB 5.0", "a MATLAB file"},
	{"SQLite format 3", "an SQLite database"},
	{"%PDF-", "a PDF document"},
	{"\x80\x02", "a Python pickle"}, {"\x80\x03", "a Python pickle"}, {"\x80\x04", "a Python pickle"}, {"\x80\x05", "a Python pickle"},
	{"\x89PNG", "a single image"}, {"\xff\xd8\xff", "a single image"},
	{`{"`, "JSON"}, {"{\n", "JSON"}, {"{\r", "JSON"}, {"[{", "JSON"}, {"[[", "JSON"}, {"[\n", "JSON"}, {"[\r", "JSON"},
}

func checkFormat(data []byte) error {
	for _, other := range otherFormats {
		if bytes.HasPrefix(data, []byte(other[0])) {
			return fmt.Errorf("unsupported: this is %s; save the table as CSV", other[1])
		}
	}
	return CheckContent(data)
}

func hasAnyPrefix(text string, prefixes ...string) bool {
	for _, prefix := range prefixes {
		if strings.HasPrefix(text, prefix) {
			return true
		}
	}
	return false
}
