package versioned

import (
	"errors"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
)

func TestDecode(t *testing.T) {
	var file struct{ Name string }
	for _, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
	} {
		text, _ := e.NewEncoder().Bytes([]byte(`{"format": 2, "name": "τ"}`))
		file.Name = ""
		if err := Decode(text, 2, &file); err != nil || file.Name != "τ" {
			t.Errorf("in %v: got %q and %v", e, file.Name, err)
		}
	}
	for text, newer := range map[string]bool{
		`{"format": 3, "name": 5}`: true, `{"format": 2, "name": 5}`: false, `{"name": "a"}`: false, `{"format": 1`: false,
	} {
		if err := Decode([]byte(text), 2, &file); err == nil || errors.Is(err, ErrNewer) != newer {
			t.Errorf("%s: got %v", text, err)
		}
	}
}
