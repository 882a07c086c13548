package table

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"poisonlab/shared/advice"
)

var (
	utf16LE = utf16.UTF16(utf16.LittleEndian, utf16.UseBOM)
	utf16BE = utf16.UTF16(utf16.BigEndian, utf16.UseBOM)
)

// encodings are keyed by their names in lower case, without punctuation.
var encodings = map[string]encoding.Encoding{
	"utf8": utf16.UTF8, "utf16": utf16LE, "utf16le": utf16LE, "utf16be": utf16BE,
	"windows1250": charmap.Windows1250, "windows1251": charmap.Windows1251, "windows1252": charmap.Windows1252,
	"windows1253": charmap.Windows1253, "windows1254": charmap.Windows1254, "windows1255": charmap.Windows1255,
	"windows1256": charmap.Windows1256, "windows1257": charmap.Windows1257, "windows1258": charmap.Windows1258,
	"windows874": charmap.Windows874, "windows437": charmap.CodePage437, "windows850": charmap.CodePage850,
	"latin1": charmap.Windows1252, "iso88591": charmap.Windows1252, "macintosh": charmap.Macintosh, "macroman": charmap.Macintosh,
}

// guessedEncoding is how Text describes bytes that are not UTF-8 and have no mark.
const guessedEncoding = "Windows-1252 text"

// Text decodes a text file, and ends every line with \n. It also says in a few
// words which encoding it used.
func Text(data []byte, o Options) (text, how string, err error) {
	if err := checkFormat(data); err != nil {
		return "", "", err
	}
	from, how, err := chooseEncoding(data, o)
	if err != nil {
		return "", "", err
	}
	if from != nil {
		data, err = from.NewDecoder().Bytes(data)
		if err != nil {
			return "", "", fmt.Errorf("this is not %s: %w", how, err)
		}
	}
	// DOS programs end a file with Ctrl-Z, and some exports pad it with zeros.
	text = strings.TrimRight(strings.TrimLeft(string(data), "\ufeff"), "\x1a\x00")
	if strings.Contains(text, "\r") {
		text = strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
	}
	lineAt := func(i int) int { return 1 + strings.Count(text[:i], "\n") }
	if i := strings.IndexByte(text, 0); i >= 0 {
		return "", "", fmt.Errorf("unsupported: this is not a text table or any other known format (line %d has a zero byte)", lineAt(i))
	}
	// Replacement marks could make two different labels one.
	if i := strings.IndexRune(text, utf8.RuneError); i >= 0 && from != nil {
		return "", "", advice.Errorf("line %d cannot be read as %s; name the right encoding with %v, or save the file as UTF-8", lineAt(i), how, advice.Key("encoding"))
	}
	if strings.TrimSpace(text) == "" {
		return "", "", errors.New("the file is empty")
	}
	return text, how, nil
}

// chooseEncoding believes a byte-order mark first, then the user. Nil means valid UTF-8.
func chooseEncoding(data []byte, o Options) (from encoding.Encoding, how string, err error) {
	if o.Encoding != "" {
		name := strings.NewReplacer("-", "", "_", "", " ", "", "cp", "windows").Replace(strings.ToLower(o.Encoding))
		from = encodings[name]
		if from == nil && o.MoreEncodings != nil {
			from, _ = o.MoreEncodings(o.Encoding)
		}
		if from == nil {
			return nil, "", fmt.Errorf("the encoding %s is not known; try utf-8, utf-16, or windows-1250 to windows-1258", quote(o.Encoding))
		}
	}
	var zeros [2]int // at even and odd places: UTF-16 has one in each ASCII character
	head := data[:min(len(data), 4096)]
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "UTF-32 text", nil
	case starts("\xff\xfe"), starts("\xfe\xff"):
		return utf16LE, "UTF-16 text", nil
	case starts("\ufeff") && !utf8.Valid(data):
		return utf16.UTF8, "UTF-8 text", nil
	case from != nil && !starts("\ufeff"):
		return from, o.Encoding + " text", nil
	case zeros[1] > len(head)/4 && zeros[0] < len(head)/16+1:
		return utf16LE, "UTF-16 text", nil
	case zeros[0] > len(head)/4 && zeros[1] < len(head)/16+1:
		return utf16BE, "UTF-16 text", nil
	case utf8.Valid(data):
		return nil, "UTF-8 text", nil
	case isMostlyUTF8(data):
		return utf16.UTF8, "UTF-8 text", nil
	}
	return charmap.Windows1252, guessedEncoding, nil
}

// isMostlyUTF8 tells UTF-8 with a few stray bytes from a code page, whose letters
// seldom form valid sequences.
func isMostlyUTF8(data []byte) bool {
	balance := 0
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		data = data[size:]
		if size > 1 {
			balance++
		} else if r == utf8.RuneError {
			balance--
		}
	}
	return balance > 0
}
