package jobs

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"poisonlab/native/internal/atomicfile"
	"poisonlab/shared/protocol"
)

// uploadOverhead is charged for each upload, so that tiny ones are bounded too.
const uploadOverhead = 16 << 10

// Uploads is the files that people have sent.
type Uploads struct{ *state }

// Add stores a file for who. size is the length of content, or -1 if that is
// not known. Sending a file again returns the upload that it made before.
func (u Uploads) Add(ctx context.Context, who Caller, name string, size int64, content io.Reader) (protocol.Upload, error) {
	if !isFileName(name) {
		return protocol.Upload{}, Refuse(protocol.CodeBadInput,
			"%.120q cannot name an upload: give a plain file name without a folder, as in ?name=train.csv", name)
	}
	if err := checkStorage(ctx, u.db, who, max(size, 0)); err != nil {
		return protocol.Upload{}, err
	}
	upload := protocol.Upload{ID: protocol.UploadPrefix + newID(), Name: name}
	folder, kept := u.uploadFolder(upload.ID), false
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return upload, err
	}
	defer func() {
		if !kept {
			os.RemoveAll(folder)
		}
	}()
	sum := sha256.New()
	err := atomicfile.Write(filepath.Join(folder, name), func(w io.Writer) (err error) {
		upload.Size, err = io.Copy(io.MultiWriter(w, sum), content)
		return err
	})
	if err != nil {
		return upload, err
	}
	if upload.Size == 0 {
		return upload, Refuse(protocol.CodeBadInput, "%s is empty: send the file's bytes as the request's body", name)
	}
	upload.SHA256 = fmt.Sprintf("%x", sum.Sum(nil))

	stored, err := u.recordUpload(ctx, who, upload)
	kept = err == nil && stored.ID == upload.ID
	return stored, err
}

func (u Uploads) recordUpload(ctx context.Context, who Caller, upload protocol.Upload) (protocol.Upload, error) {
	err := u.update(ctx, func(ctx context.Context, c *change) error {
		if err := checkOwner(ctx, c, who); err != nil {
			return err
		}
		earlier, err := uploadsOf(ctx, c, who)
		if err != nil {
			return err
		}
		for _, twin := range earlier {
			if twin.Name == upload.Name && twin.SHA256 == upload.SHA256 {
				upload = *twin
				return nil
			}
		}
		if err := checkStorage(ctx, c, who, upload.Size); err != nil {
			return err
		}
		upload.Created = c.now
		return c.insertUpload(ctx, who, upload)
	})
	return upload, err
}

func (c *change) insertUpload(ctx context.Context, who Caller, upload protocol.Upload) error {
	text, err := encode(upload)
	if err != nil {
		return err
	}
	return c.exec(ctx, `INSERT INTO uploads VALUES ($1, $2, $3, $4, $5) ON CONFLICT (id) DO NOTHING`,
		upload.ID, who.ID, c.revision, upload.Size+uploadOverhead, text)
}

// isFileName reports whether name is that of a plain file, on every system.
func isFileName(name string) bool {
	// File systems take 255 bytes, of which a partial file's name needs some.
	const mostCharacters, mostBytes = 120, 200
	return isPlainText(name, mostCharacters) && len(name) <= mostBytes && !strings.ContainsAny(name, `/\:*?"<>|`) &&
		!strings.HasPrefix(name, ".") && filepath.IsLocal(name)
}

func isUploadID(text string) bool {
	id, found := strings.CutPrefix(text, protocol.UploadPrefix)
	return found && isID(id)
}

func uploadsOf(ctx context.Context, db reader, who Caller) ([]*protocol.Upload, error) {
	return documents[protocol.Upload](ctx, db, `SELECT record FROM uploads WHERE owner = $1 ORDER BY revision DESC`, who.ID)
}

// List lists who's own uploads, newest first.
func (u Uploads) List(ctx context.Context, who Caller) ([]*protocol.Upload, error) {
	return uploadsOf(ctx, u.db, who)
}

// ListAll lists everybody's uploads with their owners' names, newest first.
func (u Uploads) ListAll(ctx context.Context) ([]protocol.Upload, error) {
	owners, err := allOwners(ctx, u.db)
	if err != nil {
		return nil, err
	}
	names := map[string]string{Administrator.ID: Administrator.Name}
	for _, owner := range owners {
		names[owner.ID] = owner.Name
	}
	all := []protocol.Upload{}
	err = u.db.query(ctx, func(row scanner) error {
		var owner string
		var text []byte
		if err := row.Scan(&owner, &text); err != nil {
			return err
		}
		upload := protocol.Upload{Owner: names[owner]}
		err := json.Unmarshal(text, &upload)
		all = append(all, upload)
		return err
	}, `SELECT owner, record FROM uploads ORDER BY revision DESC`)
	return all, err
}

// findUpload returns an upload that who may see.
func findUpload(ctx context.Context, db reader, who Caller, id string) (*protocol.Upload, error) {
	if isUploadID(id) {
		found, err := documents[protocol.Upload](ctx, db,
			`SELECT record FROM uploads WHERE id = $1 AND (owner = $2 OR $3)`, id, who.ID, who.Role == protocol.Admin)
		if err != nil {
			return nil, err
		}
		if len(found) == 1 {
			return found[0], nil
		}
	}
	return nil, Refuse(protocol.CodeNotFound, "there is no upload %.40q: upload the file first", id)
}

// Delete removes an upload that no unfinished job uses.
func (u Uploads) Delete(ctx context.Context, who Caller, id string) error {
	err := u.update(ctx, func(ctx context.Context, c *change) error {
		upload, err := findUpload(ctx, c, who, id)
		if err != nil {
			return err
		}
		active, err := records(ctx, c, unfinished)
		if err != nil {
			return err
		}
		for _, r := range active {
			if r.Job.Uploads[id] != "" {
				return Refuse(protocol.CodeConflict, "a job is using %s: cancel it, or wait for it to end", upload.Name)
			}
		}
		return c.exec(ctx, `DELETE FROM uploads WHERE id = $1`, id)
	})
	if err != nil {
		return err
	}
	return os.RemoveAll(u.uploadFolder(id))
}

// checkStorage refuses to let who store more bytes than the token allows.
func checkStorage(ctx context.Context, db reader, who Caller, more int64) error {
	limit := who.Limits.StorageBytes
	if limit == 0 {
		return nil
	}
	used, err := scalar[int64](ctx, db, `SELECT CAST(
		(SELECT COALESCE(SUM(size), 0) FROM jobs WHERE owner = $1) +
		(SELECT COALESCE(SUM(size), 0) FROM uploads WHERE owner = $1) AS BIGINT)`, who.ID)
	if err == nil && more > limit-used {
		return Refuse(protocol.CodeOverLimit, "this token may store %s and has %s: delete old jobs or uploads to make room",
			FormatBytes(limit), FormatBytes(used))
	}
	return err
}
