package jobs

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"

	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// SQLiteFile is the name of the embedded database in the state folder.
const SQLiteFile = "lab.db"

const (
	runsFolder    = "runs"
	uploadsFolder = "uploads"
	workFolder    = "work"
)

// state is a process's hold on a lab's database and folder, which all its parts share.
type state struct {
	config  Config
	log     *slog.Logger
	db      database
	reserve *reserve
	data    dataCache
	reading chan struct{} // holds a value while an upload is read
	changed chan struct{}
	// forecasts has room for each forecast that may run at once.
	forecasts chan struct{}
}

func (s *state) path(names ...string) string {
	return filepath.Join(append([]string{s.config.Folder}, names...)...)
}

func (s *state) uploadFolder(id string) string {
	return s.path(uploadsFolder, strings.TrimPrefix(id, protocol.UploadPrefix))
}

// discardWork removes a job's checkpoints. What it cannot remove, tidy will.
func (s *state) discardWork(id string) { os.RemoveAll(s.path(workFolder, id)) }

func makeStateFolder(folder string) error {
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return experiment.BadInput(fmt.Errorf("cannot make the state folder: %w; choose another with --state", err))
	}
	return nil
}

// tieFolder marks the folder as this database's. Only a server may mark a second one.
func tieFolder(ctx context.Context, s *state, isServer bool) error {
	return s.update(ctx, func(ctx context.Context, c *change) error {
		identity, err := scalar[string](ctx, c, `SELECT identity FROM lab`)
		if err != nil {
			return err
		}
		first := identity == ""
		if first {
			identity = newID()
		}
		marker := s.path("lab-" + identity)
		if _, err := os.Stat(marker); err == nil {
			return nil
		}
		if !first && !isServer {
			return experiment.BadInput(fmt.Errorf(
				"%s is not this lab's state folder: mount the server's, and name it with --state", s.config.Folder))
		}
		if err := makeStateFolder(s.config.Folder); err != nil {
			return err
		}
		if err := os.WriteFile(marker, nil, 0o666); err != nil {
			return err
		}
		return c.exec(ctx, `UPDATE lab SET identity = $1`, identity)
	})
}
