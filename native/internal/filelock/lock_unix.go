//go:build unix

package filelock

import (
	"errors"
	"os"
	"syscall"
)

// Try reports false if another process holds the file. The lock ends with the
// file or the process. A file system without locks grants every request.
func Try(file *os.File) bool {
	return !errors.Is(syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK)
}
