package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"poisonlab/native/internal/atomicfile"
	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

func jobRoute(id string) string { return "jobs/" + url.PathEscape(id) }

// Me returns the token's name, role and limits.
func (c *Client) Me(ctx context.Context) (protocol.Identity, error) {
	return receive[protocol.Identity](ctx, c, http.MethodGet, "me", nil)
}

// Submit adds a job.
func (c *Client) Submit(ctx context.Context, order protocol.Order) (protocol.Job, error) {
	if order.Kind == protocol.KindRun {
		return post[protocol.Job](ctx, c, "jobs", order.Spec) // which every server takes
	}
	job, err := post[protocol.Job](ctx, c, "orders", order)
	if refusal, refused := errors.AsType[*protocol.Error](err); refused && strings.HasPrefix(refusal.Message, "there is no such route") {
		err = experiment.BadInput(fmt.Errorf("%s is too old to %s: upgrade it, or leave out --server", c.address, order.Kind))
	}
	return job, err
}

// SubmitSweep adds all of a sweep's jobs, or none.
func (c *Client) SubmitSweep(ctx context.Context, request protocol.SweepRequest) (protocol.Sweep, error) {
	return post[protocol.Sweep](ctx, c, "sweeps", request)
}

// Job returns one job.
func (c *Client) Job(ctx context.Context, id string) (protocol.Job, error) {
	return receive[protocol.Job](ctx, c, http.MethodGet, jobRoute(id), nil)
}

// Jobs lists up to limit jobs, newest first. state may be empty.
func (c *Client) Jobs(ctx context.Context, state protocol.State, limit int) ([]protocol.Job, error) {
	const pageSize = 1000
	all := []protocol.Job{}
	for query := (url.Values{"state": {string(state)}}); len(all) < limit; query.Set("before", all[len(all)-1].ID) {
		query.Set("limit", strconv.Itoa(min(limit-len(all), pageSize)))
		page, err := receive[[]protocol.Job](ctx, c, http.MethodGet, "jobs?"+query.Encode(), nil)
		all = append(all, page...)
		if err != nil || len(page) < pageSize {
			return all, err
		}
	}
	return all, nil
}

// Cancel ends a job, unless it has ended.
func (c *Client) Cancel(ctx context.Context, id string) (protocol.Job, error) {
	return receive[protocol.Job](ctx, c, http.MethodPost, jobRoute(id)+"/cancel", nil)
}

// Sweep returns a sweep and its jobs.
func (c *Client) Sweep(ctx context.Context, id string) (protocol.Sweep, error) {
	return receive[protocol.Sweep](ctx, c, http.MethodGet, "sweeps/"+url.PathEscape(id), nil)
}

// CancelSweep cancels each job of a sweep.
func (c *Client) CancelSweep(ctx context.Context, id string) (protocol.Sweep, error) {
	return receive[protocol.Sweep](ctx, c, http.MethodPost, "sweeps/"+url.PathEscape(id)+"/cancel", nil)
}

// Delete removes a job, its log and its files.
func (c *Client) Delete(ctx context.Context, id string) error {
	_, err := receive[struct{}](ctx, c, http.MethodDelete, jobRoute(id), nil)
	return err
}

// Uploads lists the token's uploads, newest first.
func (c *Client) Uploads(ctx context.Context) ([]protocol.Upload, error) {
	return receive[[]protocol.Upload](ctx, c, http.MethodGet, "uploads", nil)
}

// AllUploads lists everybody's, for an admin.
func (c *Client) AllUploads(ctx context.Context) ([]protocol.Upload, error) {
	return receive[[]protocol.Upload](ctx, c, http.MethodGet, "uploads?owner=all", nil)
}

// DeleteUpload removes an upload.
func (c *Client) DeleteUpload(ctx context.Context, id string) error {
	_, err := receive[struct{}](ctx, c, http.MethodDelete, "uploads/"+url.PathEscape(id), nil)
	return err
}

// Download writes a finished job's run folder into an empty dir, and checks it.
func (c *Client) Download(ctx context.Context, job protocol.Job, dir string) error {
	if err := c.DownloadFiles(ctx, job, dir, runfolder.Files); err != nil {
		return err
	}
	changed, err := runfolder.Changed(dir)
	if err == nil && len(changed) > 0 {
		err = fmt.Errorf("%s of job %s does not match its checksum: download it again, or delete the job and submit it anew", changed[0], job.ID)
	}
	return err
}

// DownloadFiles writes those of the named files that a job has into dir. The names are
// the caller's, so a server cannot choose where a file goes.
func (c *Client) DownloadFiles(ctx context.Context, job protocol.Job, dir string, names []string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	for _, name := range names {
		if !slices.ContainsFunc(job.Files, func(f protocol.File) bool { return f.Name == name }) {
			continue
		}
		err := atomicfile.Write(filepath.Join(dir, name), func(w io.Writer) error {
			response, err := c.send(ctx, http.MethodGet, jobRoute(job.ID)+"/files/"+name, nil)
			if err != nil {
				return err
			}
			defer response.Body.Close()
			_, err = io.Copy(w, response.Body)
			return err
		})
		if err != nil {
			return fmt.Errorf("downloading %s of job %s: %w", name, job.ID, err)
		}
	}
	return nil
}
