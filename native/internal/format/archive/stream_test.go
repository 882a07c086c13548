package archive

import (
	"bytes"
	"compress/gzip"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"poisonlab/native/internal/format"
)

// gzipped returns a file that unpacks to so many copies of block.
func gzipped(t *testing.T, block []byte, copies int) []byte {
	var member bytes.Buffer
	w := gzip.NewWriter(&member)
	_, err := w.Write(block)
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	return bytes.Repeat(member.Bytes(), copies)
}

func allocatedBy(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func withMemory(t *testing.T, bytes int64) {
	usual := availableMemory
	availableMemory = func() int64 { return bytes }
	t.Cleanup(func() { availableMemory = usual })
}

func TestAFilePastALimitIsRefusedInLittleMemory(t *testing.T) {
	const mebibyte = 1 << 20
	repeated := func(text string) []byte { return bytes.Repeat([]byte(text), mebibyte/len(text)) }
	// Noise keeps the ratio under its limit, so that only the memory can refuse this.
	noisy := repeated("0,")
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		noisy[2*random.IntN(mebibyte/2)] = byte('1' + random.IntN(9))
		noisy[2*random.IntN(mebibyte/2)+1] = '\n'
	}
	for words, c := range map[string]struct {
		block  []byte
		memory int64
	}{
		"zero bytes":              {repeated("\x00"), 0},
		"more than 256 MiB":       {repeated("0"), 0},
		"more than 20000000 rows": {repeated("0,0\n"), 0},
		"the 1000 MB of memory":   {noisy, 1e9},
	} {
		withMemory(t, c.memory)
		packed := gzipped(t, c.block, 3000)
		var err error
		allocated := allocatedBy(func() { _, err = Decompress(packed) })
		if err == nil || !strings.Contains(err.Error(), words) || allocated > 3*smallBytes {
			t.Errorf("got %v after allocating %d MB, want an error with %q", err, allocated/1e6, words)
		}
	}
}

func TestLargeContentIsReadWhole(t *testing.T) {
	block := append([]byte("\x00ends with a mark"), make([]byte, 1<<20)...)
	const copies = smallBytes>>20 + 1
	want := bytes.Repeat(block, copies)
	if got, err := Decompress(gzipped(t, block, copies)); err != nil || !bytes.Equal(got, want) {
		t.Errorf("got %d bytes of %d, and %v", len(got), len(want), err)
	}
	name := filepath.Join(t.TempDir(), "plain")
	if err := os.WriteFile(name, want, 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := ReadFile(name); err != nil || !bytes.Equal(got, want) {
		t.Errorf("got %d bytes of %d, and %v", len(got), len(want), err)
	}
	withMemory(t, smallBytes)
	if _, err := ReadFile(name); !errors.Is(err, format.ErrTooLarge) {
		t.Errorf("with less memory than the file has bytes, got %v", err)
	}
}
