package runfolder

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"poisonlab/native/internal/atomicfile"
	"poisonlab/native/internal/diskstore"
	"poisonlab/native/internal/filelock"
	"poisonlab/shared/experiment"
)

// Until its work is finished, a folder has a subfolder with checkpoints, a lock
// and the key of that work.
const (
	unfinishedDir = "unfinished"
	lockFile      = "lock"
	keyFile       = "key"
)

var errBusy = errors.New("is being written by another poisonlab: wait for it, or choose another --out")

// Folder is an output folder that this process alone is writing.
type Folder struct {
	Dir         string
	Checkpoints experiment.Store
	// Resumed reports whether the same work left checkpoints here.
	Resumed bool

	lock *os.File
	made []string // folders that Claim made, deepest first
}

// Claim checks that dir can be written and reserves it for the work that key
// identifies. Only force lets it replace other work, and a finished run stays as
// it is until its replacement is complete. The caller must call Release.
func Claim(dir, key string, force bool) (*Folder, error) {
	folder, err := claim(dir, key, force)
	var system *fs.PathError
	if errors.As(err, &system) {
		return nil, experiment.BadInput(fmt.Errorf("cannot write to %s (%w): choose another --out", dir, system.Err))
	}
	if err != nil && !errors.Is(err, experiment.ErrBadInput) {
		return nil, experiment.BadInput(fmt.Errorf("%s %w", dir, err))
	}
	return folder, err
}

// ClaimNew claims whichever of base, base-2, base-3, … holds this work
// unfinished, or else the first that does not exist.
func ClaimNew(base, key string) (*Folder, error) {
	siblings, _ := os.ReadDir(filepath.Dir(base))
	for _, sibling := range siblings {
		dir := filepath.Join(filepath.Dir(base), sibling.Name())
		if !strings.HasPrefix(dir, base) || savedKey(dir) != key || isFinished(dir) {
			continue
		}
		if folder, err := Claim(dir, key, false); !errors.Is(err, errBusy) {
			return folder, err
		}
	}
	for n := 1; ; n++ {
		dir := base
		if n > 1 {
			dir = fmt.Sprintf("%s-%d", base, n)
		}
		if exists(dir) {
			continue
		}
		if folder, err := Claim(dir, key, false); !errors.Is(err, errBusy) {
			return folder, err
		}
	}
}

func claim(dir, key string, force bool) (*Folder, error) {
	if err := mayReplace(dir, force); err != nil {
		return nil, err
	}
	f := &Folder{Dir: dir}
	work := filepath.Join(dir, unfinishedDir)
	for missing := filepath.Clean(dir); !exists(missing) && missing != filepath.Dir(missing); missing = filepath.Dir(missing) {
		f.made = append(f.made, missing)
	}
	err := os.MkdirAll(work, 0o777)
	if err != nil {
		return nil, err
	}
	f.lock, err = os.OpenFile(filepath.Join(work, lockFile), os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	if err := f.begin(work, key, force); err != nil {
		f.lock.Close()
		return nil, err
	}
	return f, nil
}

func (f *Folder) begin(work, key string, force bool) (err error) {
	if !filelock.Try(f.lock) {
		return errBusy
	}
	if savedKey(f.Dir) != key {
		if f.Resumable() && !force {
			return errors.New("holds unfinished work with other settings, inputs or poisonlab version: " +
				"repeat its command to finish it, add --force to discard it, or choose another --out")
		}
		if err := diskstore.Clear(work); err != nil {
			return err
		}
		if err := atomicfile.WriteBytes(filepath.Join(work, keyFile), []byte(key)); err != nil {
			return err
		}
	}
	f.Resumed = f.Resumable()
	f.Checkpoints, err = diskstore.Open(work)
	return err
}

// mayReplace refuses to write over a finished run unasked, and over files that
// poisonlab did not write at all.
func mayReplace(dir string, force bool) error {
	unfinished := exists(filepath.Join(dir, unfinishedDir, lockFile))
	if !unfinished && exists(filepath.Join(dir, unfinishedDir)) {
		return fmt.Errorf("has a %q that poisonlab did not make: move it, or choose another --out", unfinishedDir)
	}
	finished, ours := isFinished(dir), ownFiles(dir)
	for _, name := range allFiles {
		if exists(filepath.Join(dir, name)) && !slices.Contains(ours, name) {
			return fmt.Errorf("has a %s that is not part of a poisonlab run: move it, or choose another --out", name)
		}
	}
	if finished && !force {
		return errors.New("already holds a finished run: add --force to replace it, or choose another --out")
	}
	return nil
}

// Resumable reports whether any progress has been saved.
func (f *Folder) Resumable() bool { return diskstore.Used(filepath.Join(f.Dir, unfinishedDir)) }

// Discard drops the checkpoints, once the work is finished or cannot be.
func (f *Folder) Discard() error { return diskstore.Clear(filepath.Join(f.Dir, unfinishedDir)) }

// Release gives the folder up. Unless there is progress to resume, it removes
// whatever Claim made and the work left empty.
func (f *Folder) Release() {
	f.lock.Close()
	if f.Resumable() {
		return
	}
	work := filepath.Join(f.Dir, unfinishedDir)
	for _, path := range append([]string{filepath.Join(work, keyFile), filepath.Join(work, lockFile), work}, f.made...) {
		os.Remove(path) // a folder with anything in it stays
	}
}

func savedKey(dir string) string {
	key, _ := os.ReadFile(filepath.Join(dir, unfinishedDir, keyFile))
	return string(key)
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
