package client

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// Upload sends a file, unless the server has it already.
func (c *Client) Upload(ctx context.Context, path string) (upload protocol.Upload, err error) {
	file, err := os.Open(path)
	if err != nil {
		return upload, experiment.BadInput(err)
	}
	defer file.Close()
	if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() {
		return upload, experiment.BadInput(fmt.Errorf("%s is not a plain file, and a server takes only those: save it as one", path))
	}
	sum := sha256.New()
	size, err := io.Copy(sum, file)
	if err != nil {
		return upload, err
	}
	earlier, err := c.Uploads(ctx)
	if err != nil {
		return upload, err
	}
	name := uploadName(path)
	digest := fmt.Sprintf("%x", sum.Sum(nil))
	for _, twin := range earlier {
		if twin.Name == name && twin.SHA256 == digest {
			return twin, nil
		}
	}
	upload, err = receive[protocol.Upload](ctx, c, http.MethodPost, "uploads?name="+url.QueryEscape(name), io.NewSectionReader(file, 0, size))
	if err != nil {
		return upload, fmt.Errorf("uploading %s: %w", path, err)
	}
	return upload, nil
}

// uploadName replaces what this system allows in a file's name, and a server does not.
func uploadName(path string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune(`\:*?"<>|`, r) {
			return '_'
		}
		return r
	}, strings.TrimLeft(filepath.Base(path), ". "))
}
