package builder

import (
	"bytes"
	"testing"
)

const preamble = "\x00asm\x01\x00\x00\x00"

// scattered has a memory section, and then "ab" at 4, "c" at 1 and "d" at 5.
const scattered = preamble + "\x05\x03\x01\x00\x01" + "\x0b\x14\x03" + "\x00\x41\x04\x0b\x02ab" + "\x00\x41\x01\x0b\x01c" + "\x00\x41\x05\x0b\x01d"

func TestSegmentsAreJoinedInTheOrderThatTheyAreWritten(t *testing.T) {
	want := preamble + "\x05\x03\x01\x00\x01" + "\x0b\x0c\x01" + "\x00\x41\x00\x0b\x06" + "\x00c\x00\x00ad"
	if got, err := joinData([]byte(scattered)); err != nil || string(got) != want {
		t.Errorf("got %q, want %q: %v", got, want, err)
	}
}

func TestAnUnfamiliarModuleIsRefused(t *testing.T) {
	for name, module := range map[string]string{
		"cut short": scattered[:len(scattered)-1], "counted": preamble + "\x0c\x01\x00", "passive": preamble + "\x0b\x04\x01\x01\x01a", "empty": "",
	} {
		if _, err := joinData([]byte(module)); err == nil {
			t.Errorf("a module that is %s was accepted", name)
		}
	}
}

func FuzzJoiningTwiceChangesNothing(f *testing.F) {
	f.Add([]byte(scattered))
	f.Fuzz(func(t *testing.T, module []byte) {
		once, err := joinData(module)
		if err != nil || len(once) > 1<<20 {
			return
		}
		if twice, err := joinData(once); err != nil || !bytes.Equal(once, twice) {
			t.Errorf("%q became %q, and then %q: %v", module, once, twice, err)
		}
	})
}
