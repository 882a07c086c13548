package format_test

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"slices"
	"strings"
	"testing"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/archive"
)

func TestArchivesListOnlyTheUsersFiles(t *testing.T) {
	all := []member{{"./a/b.txt", "1"}, {`a\c.txt`, "2"}, {"__MACOSX/a/._b.txt", ""}, {"a/.DS_Store", ""}, {"a/Thumbs.db", ""}}
	for _, data := range [][]byte{zipped(t, all...), tarred(t, all...)} {
		if got := members(t, data); !slices.Equal(got, []member{{"a/b.txt", "1"}, {"a/c.txt", "2"}}) {
			t.Errorf("got %q", got)
		}
	}
	if got := members(t, zipped(t, member{"K\x84fer/1.png", ""})); got[0].name != "Käfer/1.png" {
		t.Errorf("a name in code page 437 became %q", got[0].name)
	}
}

func TestAMemberOutsideItsArchiveIsRefused(t *testing.T) {
	for _, name := range []string{"../x", "a/../../x", "/x", `..\x`} {
		for _, data := range [][]byte{zipped(t, member{name, "x"}), tarred(t, member{name, "x"})} {
			_, err := archive.Open(data)
			wantError(t, err, format.ErrCorrupt, "points outside")
		}
	}
}

func TestDamagedArchives(t *testing.T) {
	tree := must(archive.Open(bytes.Replace(zipped(t, member{"a", "content"}), []byte("content"), []byte("CONTENT"), 1)))(t)
	_, err := tree.Read("a")
	wantError(t, err, format.ErrCorrupt, "checksum")
	_, err = archive.Open(tarred(t, member{"a", "content"})[:515])
	wantError(t, err, format.ErrCorrupt, "cut short")
	_, err = archive.Decompress(fixture(t, "same/pandas.csv.gz")[:100])
	wantError(t, err, format.ErrCorrupt, "cut short")
	_, err = archive.Decompress([]byte("\xfd7zXZ\x00..."))
	wantError(t, err, format.ErrUnsupported, "xz")
}

func TestUnpackedSizeIsLimited(t *testing.T) {
	var part, claim bytes.Buffer
	w := gzip.NewWriter(&part)
	must(w.Write(bytes.Repeat([]byte("0"), 1<<20)))(t)
	must(0, w.Close())(t)
	_, err := archive.Decompress(bytes.Repeat(part.Bytes(), 257))
	wantError(t, err, format.ErrTooLarge, "more than 256 MiB")

	z := zip.NewWriter(&claim)
	must(must(z.CreateRaw(&zip.FileHeader{Name: "a", Method: zip.Deflate, CompressedSize64: 2 << 20, UncompressedSize64: 300 << 20}))(t).Write(make([]byte, 2<<20)))(t)
	must(0, z.Close())(t)
	must(archive.Open(claim.Bytes()))(t)
	_, err = archive.OpenUnpacked(claim.Bytes(), 2000)
	wantError(t, err, format.ErrTooLarge, "more than 256 MiB")
}

func TestMustardIsNotTar(t *testing.T) {
	if archive.Is([]byte(strings.Repeat("a", 256) + "mustard,1,2,3\n")) {
		t.Error("a table was taken for a tar file")
	}
}
