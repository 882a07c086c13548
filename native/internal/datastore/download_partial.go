package datastore

import (
	"bytes"
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"

	"poisonlab/native/internal/atomicfile"
)

const validatorSuffix = ".validator"

// partial is a download on its way into a folder. Until it is whole it is named by
// its checksum, so that no reader takes it for the file, and any mirror can go on with it.
type partial struct {
	download
	dir string
}

func (p partial) path() string { return filepath.Join(p.dir, p.sum+".part") }

// size is how many bytes have come.
func (p partial) size() int64 {
	info, err := os.Stat(p.path())
	if err != nil {
		return 0
	}
	return info.Size()
}

// finished reports whether an earlier try brought the whole file.
func (p partial) finished() bool { return p.check(filepath.Join(p.dir, p.name)) == nil }

// finish gives the file its name if it has the published checksum, and else deletes it.
func (p partial) finish() error {
	_ = os.Remove(p.path() + validatorSuffix) // there may be none
	if err := p.check(p.path()); err != nil {
		return errors.Join(err, os.Remove(p.path()))
	}
	return os.Rename(p.path(), filepath.Join(p.dir, p.name))
}

func (p partial) check(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	hash := sha256.New()
	if len(p.sum) == 2*md5.Size {
		hash = md5.New()
	}
	if _, err := io.Copy(hash, file); err != nil {
		return err
	}
	if sum := hex.EncodeToString(hash.Sum(nil)); sum != p.sum {
		return fmt.Errorf("its checksum is %s, not the published %s", sum, p.sum)
	}
	return nil
}

// validator returns what to send to url as If-Range, or "" if the bytes so far came
// from elsewhere. Then only the checksum can tell whether the two parts fit.
func (p partial) validator(url string) string {
	content, _ := os.ReadFile(p.path() + validatorSuffix) // there may be none
	value, found := bytes.CutPrefix(content, []byte(url+"\n"))
	if !found || bytes.ContainsFunc(value, func(r rune) bool { return r < ' ' || r > '~' }) {
		return ""
	}
	return string(value)
}

// saveValidator records which version of the file url is sending. If-Range takes
// a strong entity tag, or else a date (RFC 9110, section 13.1.5).
func (p partial) saveValidator(url string, header http.Header) error {
	value := header.Get("ETag")
	switch {
	case strings.HasPrefix(value, "W/"):
		value = ""
	case value == "":
		value = header.Get("Last-Modified")
	}
	return atomicfile.WriteBytes(p.path()+validatorSuffix, []byte(url+"\n"+value))
}

// openAt returns the file for writing from offset, which is its size or 0.
func (p partial) openAt(offset int64) (*os.File, error) {
	flags := os.O_WRONLY | os.O_CREATE | os.O_APPEND
	if offset == 0 {
		flags = os.O_WRONLY | os.O_CREATE | os.O_TRUNC
	}
	return os.OpenFile(p.path(), flags, 0o666)
}
