package datastore

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"strings"
	"time"
)

const (
	// maxDownload is four times the largest published file.
	maxDownload = 1 << 30
	// usualPatience is how long a mirror may send nothing.
	usualPatience = 45 * time.Second
)

// fetchRest asks url for what the file still lacks, and appends whatever comes.
// resumed says that the file begins with bytes from an earlier request.
func (s Store) fetchRest(ctx context.Context, url string, file partial) (resumed bool, err error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	patience := cmp.Or(s.patience, usualPatience)
	watchdog := time.AfterFunc(patience, func() { cancel(fmt.Errorf("nothing came for %v", patience)) })
	defer watchdog.Stop()

	response, err := requestRest(ctx, url, file)
	if err != nil {
		return false, err
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusRequestedRangeNotSatisfiable && file.size() > 0 {
		return true, nil // all of it has come already, or too much
	}
	offset, err := firstByte(response, file.size())
	if err != nil {
		return false, err
	}
	body := bufio.NewReader(io.LimitReader(response.Body, maxDownload-offset))
	if offset == 0 {
		if err := checkStart(body); err != nil {
			return false, err
		}
	}

	total := response.ContentLength
	if total >= 0 {
		total += offset
	}
	count := counter{done: offset, report: func(done int64) {
		watchdog.Reset(patience)
		if s.Progress != nil {
			s.Progress(file.name, done, total)
		}
	}}
	if err := file.saveValidator(url, response.Header); err != nil {
		return false, err
	}
	return offset > 0, receive(file, body, &count)
}

func requestRest(ctx context.Context, url string, file partial) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	// Otherwise the client undoes the gzip of a .gz that a mirror labels as an encoding.
	request.Header.Set("Accept-Encoding", "identity")
	if file.size() > 0 {
		request.Header.Set("Range", fmt.Sprintf("bytes=%d-", file.size()))
		if validator := file.validator(url); validator != "" {
			request.Header.Set("If-Range", validator)
		}
	}
	response, err := http.DefaultClient.Do(request)
	if err == nil {
		return response, nil
	}
	err = errors.Unwrap(err) // without the URL, which the caller adds
	// A machine with no network should hear so at once.
	if failure, ok := errors.AsType[*net.OpError](err); ok && failure.Op == "dial" && file.size() == 0 {
		return nil, err
	}
	return nil, transientError{err}
}

// firstByte returns where in the file a response's body begins. A server that
// ignores Range, or whose file has changed, sends all of it again.
func firstByte(response *http.Response, asked int64) (int64, error) {
	refusal := fmt.Errorf("the server answered %s", response.Status)
	switch status := response.StatusCode; {
	case status == http.StatusOK:
		return 0, nil
	case status == http.StatusPartialContent:
		if span := response.Header.Get("Content-Range"); !strings.HasPrefix(span, fmt.Sprintf("bytes %d-", asked)) {
			return 0, fmt.Errorf("the server sent the range %q, and was asked for byte %d on", span, asked)
		}
		return asked, nil
	case status >= http.StatusInternalServerError, status == http.StatusRequestTimeout, status == http.StatusTooManyRequests:
		return 0, transientError{refusal}
	default:
		return 0, refusal
	}
}

// checkStart keeps a login page, or no answer at all, from taking the place of an
// hour's download. The files are archives, so none begins as markup does.
func checkStart(body *bufio.Reader) error {
	const sniffed = 16
	start, err := body.Peek(sniffed)
	switch {
	case len(start) == 0:
		return transientError{fmt.Errorf("the server sent no content: %w", err)}
	case bytes.HasPrefix(bytes.TrimSpace(start), []byte("<")):
		return errors.New("the server sent an HTML page instead of the file")
	default:
		return nil
	}
}

// receive writes body to the file, from byte count.done on.
func receive(file partial, body io.Reader, count *counter) error {
	out, err := file.openAt(count.done)
	if err != nil {
		return err
	}
	_, err = io.Copy(io.MultiWriter(out, count), body)
	if _, onDisk := errors.AsType[*fs.PathError](err); err != nil && !onDisk {
		err = transientError{fmt.Errorf("the download broke off after %d bytes: %w", count.done, err)}
	}
	return errors.Join(err, out.Close())
}

// counter is a writer that only reports how far it has come.
type counter struct {
	done   int64
	report func(done int64)
}

func (c *counter) Write(p []byte) (int, error) {
	c.done += int64(len(p))
	c.report(c.done)
	return len(p), nil
}
