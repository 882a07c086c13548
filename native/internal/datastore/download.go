package datastore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"poisonlab/native/internal/filelock"
	"poisonlab/shared/dataset"
)

const (
	// downloadFolder is where the cache keeps unfinished downloads. Its name is
	// the version of its layout.
	downloadFolder = "downloads-v1"
	// usualFirstPause doubles after each round of the mirrors that brings nothing new.
	usualFirstPause = time.Second
	// mostFruitlessRounds gives a host 15 seconds of pauses in which to come back.
	mostFruitlessRounds = 5
)

// download gets a set's files from the mirrors and reads them. The files are kept
// only until all have come: after that the cache holds the decoded set.
func (s Store) download(ctx context.Context, c *collection) (*dataset.Dataset, error) {
	dir, lasting, release, err := s.claimDownloads(c)
	if err != nil {
		return nil, err
	}
	defer release()
	for _, file := range c.downloads {
		part := partial{download: file, dir: dir}
		err := s.fromAnyMirror(ctx, c.mirrors, part)
		if err != nil && lasting && part.size() > 0 {
			return nil, fmt.Errorf("%w (%d bytes are kept, and the next try goes on from there)", err, part.size())
		}
		if err != nil {
			return nil, err
		}
	}
	d, _, err := c.search(ctx, dir)
	if ctx.Err() == nil {
		for _, file := range c.downloads {
			_ = os.Remove(filepath.Join(dir, file.name)) // one that stays costs only space
		}
	}
	return d, err
}

// claimDownloads returns the set's folder in the cache, which outlasts the process.
// If that cannot be written, or another download has it, it returns a temporary one.
func (s Store) claimDownloads(c *collection) (dir string, lasting bool, release func(), err error) {
	dir = filepath.Join(s.cacheRoot(), downloadFolder, c.name)
	_ = os.MkdirAll(dir, 0o777) // a failure shows in the next call
	if lock, err := os.OpenFile(filepath.Join(dir, "lock"), os.O_RDWR|os.O_CREATE, 0o666); err == nil {
		if filelock.Try(lock) {
			return dir, true, func() { lock.Close() }, nil
		}
		lock.Close()
	}
	dir, err = os.MkdirTemp("", "poisonlab-download-*")
	return dir, false, func() { os.RemoveAll(dir) }, err
}

// fromAnyMirror asks the mirrors in turn, round after round, for as long as the
// file grows. A mirror is left out once it fails in a way that waiting cannot mend.
func (s Store) fromAnyMirror(ctx context.Context, mirrors []string, file partial) error {
	if file.finished() {
		return nil
	}
	failures := map[string]error{}
	hopeful := slices.Clone(mirrors)
	longest, fruitless := file.size(), 0
	for {
		for _, mirror := range hopeful {
			failures[mirror] = s.attempt(ctx, mirror+file.name, file)
			if failures[mirror] == nil || ctx.Err() != nil {
				return ctx.Err()
			}
		}
		hopeful = slices.DeleteFunc(hopeful, func(mirror string) bool { return !isTransient(failures[mirror]) })
		fruitless++
		if file.size() > longest {
			longest, fruitless = file.size(), 1
		}
		if len(hopeful) == 0 || fruitless == mostFruitlessRounds {
			break
		}
		if err := s.backOff(ctx, file.name, failures[hopeful[0]], fruitless); err != nil {
			return err
		}
	}
	reasons := make([]string, len(mirrors))
	for i, mirror := range mirrors {
		reasons[i] = fmt.Sprintf("%s%s: %v", mirror, file.name, failures[mirror])
	}
	return errors.New(strings.Join(reasons, "; "))
}

// attempt completes the file from one address, and checks it.
func (s Store) attempt(ctx context.Context, url string, file partial) error {
	resumed, err := s.fetchRest(ctx, url, file)
	if err != nil {
		return err
	}
	err = file.finish()
	if err != nil && resumed {
		// The fault may lie in the part that was kept, which is gone now.
		return transientError{err}
	}
	return err
}

func (s Store) backOff(ctx context.Context, file string, cause error, round int) error {
	pause := cmp.Or(s.firstPause, usualFirstPause) << (round - 1)
	if s.Retrying != nil {
		s.Retrying(file, cause, pause)
	}
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(pause):
		return nil
	}
}

// transientError is a failure that the same request may not meet again.
type transientError struct{ error }

func isTransient(err error) bool { return errors.As(err, new(transientError)) }
