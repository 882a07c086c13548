package cli

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"poisonlab/native/internal/atomicfile"
	"poisonlab/native/internal/client"
	"poisonlab/native/internal/datastore"
	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// sentFiles is a Spec whose files are on a server.
type sentFiles struct {
	// local names them by path, and remote by upload ID.
	local, remote experiment.Spec
	// source is how the data reads here, if it had to be packed to be sent.
	source *dataset.Source
}

func sendFiles(ctx context.Context, c *client.Client, spec experiment.Spec) (*sentFiles, error) {
	me, err := c.Me(ctx)
	if err != nil {
		return nil, err
	}
	scratch, err := os.MkdirTemp("", "poisonlab-upload-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(scratch)
	sent := &sentFiles{local: spec}
	sent.remote, err = datastore.Gather(spec, scratch, me.Limits.UploadBytes)
	if err != nil {
		return nil, err
	}
	if packed := sent.remote.Data != spec.Data || sent.remote.Test != spec.Test; packed && !isUpload(spec.Data) && !isUpload(spec.Test) {
		data, err := datastore.Store{Offline: true}.LoadData(ctx, spec)
		if err != nil {
			return nil, err
		}
		sent.source = new(data.Source)
	}
	values := jobs.FileKeys(&sent.remote)
	for _, key := range slices.Sorted(maps.Keys(values)) {
		path := *values[key]
		if path == "" || isUpload(path) || slices.Contains(experiment.Choices(key), path) || key == "target" && !spec.TargetIsFile() {
			continue
		}
		upload, err := c.Upload(ctx, path)
		if err != nil {
			return nil, fmt.Errorf("--%s: %w", key, err)
		}
		*values[key] = upload.ID
	}
	return sent, nil
}

func isUpload(value string) bool { return strings.HasPrefix(value, protocol.UploadPrefix) }

// restore puts the user's own files back into a result, and into its run folder
// if there is one, so that it can be verified or run again here like any other.
func (s *sentFiles) restore(result *experiment.Result, dir string) error {
	local := jobs.FileKeys(&s.local)
	remote := jobs.FileKeys(&s.remote)
	changed := false
	specs := []*experiment.Spec{&result.Spec}
	if result.Survey != nil {
		specs = append(specs, &result.Survey.Spec)
	}
	for _, spec := range specs {
		for key, value := range jobs.FileKeys(spec) {
			if *local[key] != *remote[key] {
				*value = *local[key]
				changed = true
			}
		}
	}
	if s.source != nil {
		result.Source, result.Spec.Label = *s.source, s.local.Label
	}
	if !changed || dir == "" {
		return nil
	}
	return replaceResult(dir, result)
}

// replaceResult keeps the folder's checksums true.
func replaceResult(dir string, result *experiment.Result) error {
	resultPath := filepath.Join(dir, runfolder.ResultFile)
	sumsPath := filepath.Join(dir, runfolder.ChecksumFile)
	old, err := os.ReadFile(resultPath)
	if err != nil {
		return err
	}
	sums, err := os.ReadFile(sumsPath)
	if err != nil {
		return err
	}
	var text bytes.Buffer
	if err := printJSON(&text, result); err != nil {
		return err
	}
	sum := func(content []byte) []byte { return fmt.Appendf(nil, "%x", sha256.Sum256(content)) }
	if err := atomicfile.WriteBytes(sumsPath, bytes.Replace(sums, sum(old), sum(text.Bytes()), 1)); err != nil {
		return err
	}
	return atomicfile.WriteBytes(resultPath, text.Bytes())
}
