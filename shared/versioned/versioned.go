// Package versioned reads the JSON that poisonlab saves. Each such file has a
// format number, and may have been through an editor.
package versioned

import (
	"encoding/json"
	"errors"
	"fmt"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// ErrNewer is the error for a format that this build does not know yet.
var ErrNewer = errors.New("use a newer one")

// UTF8 undoes the byte-order mark, or the UTF-16, that Windows editors and shells add.
func UTF8(text []byte) []byte {
	text, _, _ = transform.Bytes(unicode.BOMOverride(transform.Nop), text) // it replaces what it cannot read
	return text
}

// Check refuses a format beyond the newest.
func Check(format, newest int) error {
	if format > newest {
		return fmt.Errorf("it has format %d, and this poisonlab reads up to format %d: %w", format, newest, ErrNewer)
	}
	return nil
}

// Format returns the number under the key "format", or 0 if there is none.
func Format(text []byte) (int, error) {
	var head struct{ Format int }
	err := json.Unmarshal(UTF8(text), &head)
	return head.Format, err
}

// Decode reads a file whose format is from 1 to newest. It looks at that number
// first, since a newer format may have keys that would otherwise pass for damage.
func Decode(text []byte, newest int, into any) error {
	format, err := Format(text)
	switch {
	case format > newest:
		return Check(format, newest)
	case err != nil:
		return err
	case format < 1:
		return errors.New("it has no format number")
	default:
		return json.Unmarshal(UTF8(text), into)
	}
}
