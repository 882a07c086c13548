package jobs

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"poisonlab/native/internal/atomicfile"
	"poisonlab/shared/protocol"
)

// abandonedAfter is far longer than a live process leaves a file without its record.
const abandonedAfter = time.Hour

// tidy removes what nothing needs, so that only what people keep can grow. It never
// removes a file that the database knows nothing of, since that may be an old backup.
func tidy(ctx context.Context, s *state) error {
	_ = s.reserve.fill() // the disk may be full
	files := errors.Join(removeStaleWork(ctx, s), removeStaleRuns(ctx, s), adoptUploads(ctx, s))
	return errors.Join(files, s.update(ctx, func(ctx context.Context, c *change) error {
		return errors.Join(
			c.exec(ctx, `DELETE FROM jobs WHERE state = 'deleted' AND due < $1`, c.now.UnixMilli()),
			c.exec(ctx, `DELETE FROM workers WHERE expiry < `+s.db.clock()),
			// On SQLite, River announces each ticket here, and only its leader would clear
			// them. One that goes unread costs nothing: River also polls for tickets.
			c.exec(ctx, `DELETE FROM river_notification`))
	}))
}

func removeStaleWork(ctx context.Context, s *state) error {
	// The listing comes first, so that it has no job that is newer than the query.
	folders, _ := os.ReadDir(s.path(workFolder))
	active, err := column[string](ctx, s.db, `SELECT id FROM jobs WHERE `+unfinished)
	if err != nil {
		return err
	}
	for _, folder := range folders {
		if isID(folder.Name()) && !slices.Contains(active, folder.Name()) {
			s.discardWork(folder.Name())
		}
	}
	return nil
}

// removeStaleRuns removes the folders of turns that died before they could record them.
func removeStaleRuns(ctx context.Context, s *state) error {
	folders, _ := os.ReadDir(s.path(runsFolder))
	turns, used := map[string]int64{}, map[string]bool{}
	err := s.db.query(ctx, func(row scanner) error {
		var id, folder string
		var turn int64
		err := row.Scan(&id, &turn, &folder)
		turns[id] = turn
		used[folder] = true
		return err
	}, `SELECT id, turn, folder FROM jobs`)
	if err != nil {
		return err
	}
	for _, folder := range folders {
		id, number, _ := strings.Cut(folder.Name(), "-")
		if turn, err := strconv.ParseInt(number, 10, 64); err == nil && turn < turns[id] && !used[folder.Name()] {
			os.RemoveAll(s.path(runsFolder, folder.Name()))
		}
	}
	return nil
}

// adoptUploads gives the Administrator each whole upload that has no record, so
// that somebody can list and delete it, and removes those that were cut short.
func adoptUploads(ctx context.Context, s *state) error {
	folders, _ := os.ReadDir(s.path(uploadsFolder))
	known, err := column[string](ctx, s.db, `SELECT id FROM uploads`)
	if err != nil {
		return err
	}
	for _, folder := range folders {
		id := protocol.UploadPrefix + folder.Name()
		if !isUploadID(id) || slices.Contains(known, id) {
			continue
		}
		files, _ := os.ReadDir(s.uploadFolder(id))
		if len(files) != 1 {
			continue
		}
		switch info, failed := files[0].Info(); {
		case failed != nil || !info.Mode().IsRegular() || time.Since(info.ModTime()) < abandonedAfter:
		case atomicfile.IsPartial(info.Name()):
			os.RemoveAll(s.uploadFolder(id))
		default:
			err = errors.Join(err, adoptUpload(ctx, s, protocol.Upload{ID: id, Name: info.Name(), Size: info.Size(), Created: info.ModTime().UTC()}))
		}
	}
	return err
}

func adoptUpload(ctx context.Context, s *state, upload protocol.Upload) error {
	file, err := os.Open(filepath.Join(s.uploadFolder(upload.ID), upload.Name))
	if err != nil {
		return err
	}
	defer file.Close()
	sum := sha256.New()
	if _, err := io.Copy(sum, file); err != nil {
		return err
	}
	upload.SHA256 = fmt.Sprintf("%x", sum.Sum(nil))
	s.log.Warn("an upload had no owner, and is now the admin's", "upload", upload.ID)
	return s.update(ctx, func(ctx context.Context, c *change) error { return c.insertUpload(ctx, Administrator, upload) })
}
